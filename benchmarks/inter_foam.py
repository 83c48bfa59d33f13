"""Runs OpenFOAM's interFoam on one core: half of the first bubble of Hysing et al. (2009), and the
dam break of the examples."""

import math
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from validation.product import Row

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
# The samples per cell and axis from which the first fractions are found.
SAMPLES = 16
# The width of the dam break's column of water.
COLUMN = 0.05715

Region = Callable[[np.ndarray, np.ndarray], np.ndarray]


def fractions(is_liquid: Region, columns: int, rows: int, width: float) -> np.ndarray:
    """The share of each cell of this `width` that the liquid fills."""
    x, y = ((np.arange(n * SAMPLES) + 0.5) * width / SAMPLES for n in (columns, rows))
    return np.asarray(
        is_liquid(x, y[:, None]).reshape(rows, SAMPLES, columns, SAMPLES).mean(axis=(1, 3))
    )


def settings(
    liquid: str, gas: str, tension: float, width: float, end: float, interval: float
) -> dict[str, str]:
    """The Courant number is one half, up to the capillary limit of cells of this `width`."""
    step = min(0.005, math.sqrt(550 * width**3 / (2 * math.pi * tension)))
    return {
        "constant/transportProperties": f"""
            phases (liquid gas); sigma {tension};
            liquid {{ transportModel Newtonian; {liquid} }}
            gas {{ transportModel Newtonian; {gas} }}""",
        "system/controlDict": f"""
            startFrom startTime; startTime 0; stopAt endTime; endTime {end};
            deltaT {step / 4}; maxDeltaT {step}; adjustTimeStep yes; maxCo 0.5; maxAlphaCo 0.5;
            writeControl adjustableRunTime; writeInterval {interval};
            writeFormat ascii; writePrecision 8;""",
        "system/fvSchemes": SCHEMES,
        "system/fvSolution": SOLVERS,
    }


def solve(
    liquid: np.ndarray, gravity: float, dictionaries: dict[str, str], measure: Callable[[Path], Row]
) -> Outcome:
    """The seconds are the solver's."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_case(folder, "liquid", liquid, gravity, dictionaries)
        execute(folder, "blockMesh")
        seconds = execute(folder, "interFoam")
        rows = [{"time": float(output.name), **measure(output)} for output in outputs(folder)]
    return Outcome(seconds, rows, 0)


def bubble(cells: int) -> Outcome:
    """On this many cells across."""
    width = 0.5 / cells
    heights = np.repeat((np.arange(4 * cells) + 0.5) * width, cells)

    def measure(output: Path) -> Row:
        gas, rise = 1 - cell_values(output / "alpha.liquid"), cell_values(output / "U")[1::3]
        center, velocity = (float(np.average(of, weights=gas)) for of in (heights, rise))
        return {"center": center, "velocity": velocity}

    liquid = fractions(lambda x, y: np.hypot(x, y - 0.5) > 0.25, cells, 4 * cells, width)
    dictionaries = settings("rho 1000; nu 0.01;", "rho 100; nu 0.01;", 24.5, width, 3, 0.1)
    return solve(liquid, 0.98, {**dictionaries, "system/blockMeshDict": mesh(cells, 0, 2)}, measure)


def dam_break() -> Outcome:
    """On the example's 100 x 60 cells. The front is where the second row of cells is last wet."""
    width = COLUMN / 20

    def measure(output: Path) -> Row:
        is_wet = cell_values(output / "alpha.liquid").reshape(60, 100)[1] > 0.5
        return {"front": float(np.flatnonzero(is_wet).max() + 1) * width}

    liquid = fractions(lambda x, y: (x < COLUMN) & (y < 2 * COLUMN), 100, 60, width)
    dictionaries = settings(
        "rho 998.2; nu 1.004e-6;", "rho 1.204; nu 1.5e-5;", 0.0728, width, 0.5, 0.025
    )
    dictionaries["system/blockMeshDict"] = mesh(100, 0, 3 * COLUMN, 5 * COLUMN, "wall")
    return solve(liquid, 9.81, dictionaries, measure)
