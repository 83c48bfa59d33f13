"""Writes, runs and reads OpenFOAM cases of two fluids in a tank, with square cells.

The tank has lids without slip. Its sides are planes of symmetry, or else like the lids.
"""

import os
import subprocess
import time
from pathlib import Path

import numpy as np


def mesh(cells: int, bottom: float, top: float, width: float = 0.5, sides: str = "symmetry") -> str:
    outline = ((0, bottom), (width, bottom), (width, top), (0, top))
    vertices = " ".join(f"({x} {y} {z})" for z in (0, 1) for x, y in outline)
    rows = round(cells * (top - bottom) / width)
    return f"""
        vertices ({vertices});
        blocks (hex (0 1 2 3 4 5 6 7) ({cells} {rows} 1) simpleGrading (1 1 1));
        boundary (
            lids {{ type wall; faces ((0 1 5 4) (3 7 6 2)); }}
            sides {{ type {sides}; faces ((0 4 7 3) (1 2 6 5)); }}
            flat {{ type empty; faces ((0 3 2 1) (4 5 6 7)); }}
        );"""


def field(dimensions: str, values: str, on_lids: str, has_side_walls: bool) -> str:
    on_sides = on_lids if has_side_walls else "symmetry"
    patches = f"lids {{ type {on_lids}; }} sides {{ type {on_sides}; }} flat {{ type empty; }}"
    return (
        f"dimensions [{dimensions} 0 0 0 0]; internalField {values}; boundaryField {{ {patches} }}"
    )


def write_case(
    folder: Path, fluid: str, fractions: np.ndarray, gravity: float, dictionaries: dict[str, str]
) -> None:
    """The fluids start at rest, with these `fractions` of the first."""
    listed = f"nonuniform List<scalar> {fractions.size} ({' '.join(map(str, fractions.ravel()))})"
    has_side_walls = "symmetry" not in dictionaries["system/blockMeshDict"]
    wall = "fixedFluxPressure; value uniform 0"
    downward = f"dimensions [0 1 -2 0 0 0 0]; value (0 {-gravity} 0);"
    for name, kind, text in (
        (
            f"0/alpha.{fluid}",
            "volScalarField",
            field("0 0 0", listed, "zeroGradient", has_side_walls),
        ),
        ("0/U", "volVectorField", field("0 1 -1", "uniform (0 0 0)", "noSlip", has_side_walls)),
        ("0/p_rgh", "volScalarField", field("1 -1 -2", "uniform 0", wall, has_side_walls)),
        ("constant/g", "uniformDimensionedVectorField", downward),
        ("constant/turbulenceProperties", "dictionary", "simulationType laminar;"),
        *((name, "dictionary", text) for name, text in dictionaries.items()),
    ):
        file = folder / name
        file.parent.mkdir(exist_ok=True)
        header = f"FoamFile {{ version 2.0; format ascii; class {kind}; object {file.name}; }}"
        file.write_text(f"{header}\n{text}\n")


def execute(folder: Path, *command: str) -> float:
    """Returns the seconds that the command took."""
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ, "PWD": str(folder)}
    started = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode != 0:
        raise SystemExit(done.stdout[-2000:] + done.stderr)
    return time.perf_counter() - started


def outputs(folder: Path) -> list[Path]:
    """The folders of the times after the start, in order."""
    return sorted(folder.glob("[0-9]*"), key=lambda path: float(path.name))[1:]


def cell_values(file: Path) -> np.ndarray:
    text = file.read_text()
    listed = text[text.index("(", text.index("internalField")) : text.index("boundaryField")]
    return np.array(listed.translate(str.maketrans("();", "   ")).split(), float)
