"""Half of the first bubble of Hysing et al. (2009), with OpenFOAM's interFoam on one core."""

import math
import tempfile
from pathlib import Path

import numpy as np

from .openfoam_tank import cell_values, execute, mesh, outputs, write_case
from .peers import Outcome

SCHEMES = """
ddtSchemes { default Euler; }
gradSchemes { default Gauss linear; }
divSchemes {
    default Gauss linear; div(rhoPhi,U) Gauss linearUpwind grad(U); div(phi,alpha) Gauss vanLeer;
}
laplacianSchemes { default Gauss linear uncorrected; }
snGradSchemes { default uncorrected; }
interpolationSchemes { default linear; }
"""
SOLVERS = """
PIMPLE { nCorrectors 3; momentumPredictor yes; pRefCell 0; pRefValue 0; }
solvers {
    "alpha.*" { cAlpha 1; nAlphaCorr 1; nAlphaSubCycles 2; }
    "U.*" { solver smoothSolver; smoother GaussSeidel; tolerance 1e-7; relTol 0; }
    "pcorr.*" { solver PCG; preconditioner DIC; tolerance 1e-5; relTol 0; }
    p_rgh { solver GAMG; smoother DIC; tolerance 1e-7; relTol 0.05; }
    p_rghFinal { $p_rgh; relTol 0; }
}
"""
FLUIDS = """
phases (liquid gas);
liquid { rho 1000; transportModel Newtonian; nu 0.01; }
gas { rho 100; transportModel Newtonian; nu 0.01; }
sigma 24.5;
"""
# The samples per cell and axis from which the first fractions are found.
SAMPLES = 16


def control(cells: int) -> str:
    capillary_limit = math.sqrt(550 * (0.5 / cells) ** 3 / (2 * math.pi * 24.5))
    step = min(0.005, capillary_limit)
    return f"""
        startFrom startTime; startTime 0; stopAt endTime; endTime 3;
        deltaT {step / 4}; maxDeltaT {step}; adjustTimeStep yes; maxCo 0.5; maxAlphaCo 0.5;
        writeControl adjustableRunTime; writeInterval 0.1; writeFormat ascii; writePrecision 8;"""


def write_bubble(folder: Path, cells: int) -> None:
    x, y = ((np.arange(n * SAMPLES) + 0.5) * 0.5 / cells / SAMPLES for n in (cells, 4 * cells))
    is_liquid = np.hypot(x, y[:, None] - 0.5) > 0.25
    liquid = is_liquid.reshape(4 * cells, SAMPLES, cells, SAMPLES).mean(axis=(1, 3))
    dictionaries = {
        "constant/transportProperties": FLUIDS,
        "system/blockMeshDict": mesh(cells, 0, 2),
        "system/controlDict": control(cells),
        "system/fvSchemes": SCHEMES,
        "system/fvSolution": SOLVERS,
    }
    write_case(folder, "liquid", liquid, 0.98, dictionaries)


def inter_foam(cells: int) -> Outcome:
    """On this many cells across. The seconds are the solver's."""
    heights = np.repeat((np.arange(4 * cells) + 0.5) * 0.5 / cells, cells)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_bubble(folder, cells)
        execute(folder, "blockMesh")
        seconds, rows = execute(folder, "interFoam"), []
        for output in outputs(folder):
            gas, rise = 1 - cell_values(output / "alpha.liquid"), cell_values(output / "U")[1::3]
            center, velocity = (float(np.average(of, weights=gas)) for of in (heights, rise))
            rows.append({"time": float(output.name), "center": center, "velocity": velocity})
    return Outcome(seconds, rows, 0)
