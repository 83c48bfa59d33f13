"""Iteration counts on unstructured meshes of up to a million cells."""

from pathlib import Path

from .gmsh import make_mesh
from .product import run
from .verdict import Verdict

# A name, a geometry, its dimension and constants, and sizes for 1e4, 1e5 and 1e6 cells.
FAMILIES: list[tuple[str, str, int, dict[str, float], list[float]]] = [
    ("triangles", "square", 2, {}, [0.015, 0.0048, 0.0015]),
    ("tetrahedra", "cube", 3, {}, [0.08, 0.036, 0.0165]),
    ("boundary layer", "layers", 2, {"stretch": 1000}, [0.06, 0.019, 0.0059]),
]


def million_tetrahedra() -> Path:
    return make_mesh("tests/meshes/cube.geo", 3, size=FAMILIES[1][4][-1])


def pressure_iterations(verdict: Verdict) -> None:
    for name, geometry, dimension, constants, sizes in FAMILIES:
        gravity = f"forces.gravity={[0, 'if(t > 0, -1, 0)', 0][:dimension]}"
        counts = {}
        for size in sizes:
            mesh = make_mesh(f"tests/meshes/{geometry}.geo", dimension, size=size, **constants)
            summary = run(
                "tests/data/sudden-weight.toml", geometry, f"mesh.file={mesh}", gravity
            ).summary
            counts[summary["cells"]] = round(summary["stages"]["pressure"]["mean_iterations"])
        growth = max(counts.values()) / counts[min(counts)]
        verdict.at_most(f"{name}: pressure iterations by cells {counts}, growth", growth, 1.5)
