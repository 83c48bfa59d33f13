"""Several ranks against one. These need Open MPI and hypre."""

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

from .product import ROOT, Results, run
from .verdict import Verdict
from .vtk_files import frames, read

# Each takes from 20 to 60 steps.
EXAMPLES = {
    "rayleigh-taylor": ["time.end=0.42"],
    "rayleigh-taylor-3d": ["time.end=0.1"],
    "droplet": ["mesh.cells=[100, 400]", "time.end=0.1"],
    "cylinder": ["time.end=3"],
    "tests/data/diffuse-bubble.toml": ["time.end=0.15"],
}
NO_PICTURES = "output={ fields = false, report = false }"
# Both runs solve the same discrete equations, so they differ by the tolerance.
STRICT = "numerics.tolerance=1e-8"


def energy_distance(found: Results, expected: Results) -> float:
    """The greatest in any step."""
    return float(abs(found["kinetic_energy"][1:] / expected["kinetic_energy"][1:] - 1).max())


def iterations(results: Results) -> np.ndarray:
    return np.array([stage["mean_iterations"] for stage in results.summary["stages"].values()])


def agreement(verdict: Verdict) -> None:
    for example, overrides in EXAMPLES.items():
        alone = run(example, "alone", NO_PICTURES, STRICT, *overrides)
        before = iterations(alone)
        for ranks in (1, 2, 3, 4):
            what = f"{example} on {ranks}"
            results = run(example, f"on-{ranks}", NO_PICTURES, STRICT, *overrides, ranks=ranks)
            verdict.at_most(f"{what}: distance in energy", energy_distance(results, alone), 1e-5)
            growth = iterations(results)[before > 0] / before[before > 0]
            verdict.at_most(f"{what}: iterations over those alone, worst stage", growth.max(), 1.3)


def resuming(verdict: Verdict) -> None:
    """On two ranks, and in the build without MPI, from a checkpoint of three."""
    for example in ("rayleigh-taylor", "tests/data/diffuse-bubble.toml"):
        steps = "time={{ step = 0.002, end = {} }}".format
        common = (NO_PICTURES, STRICT)
        whole = run(example, "unbroken", *common, steps(0.08))
        tighter = run(example, "tighter", NO_PICTURES, steps(0.08), "numerics.tolerance=1e-11")
        print(
            f"     the tolerance itself moves the energy by {energy_distance(whole, tighter):.2g}"
        )
        for ranks in (2, None):
            run(example, "resumed", *common, steps(0.04), ranks=3)
            results = run(example, "resumed", *common, steps(0.08), ranks=ranks, resume=True)
            what = f"{example}, resumed on {ranks or 'the default build'}"
            verdict.between(f"{what}: from step", results.summary["resumed_from_step"], 20, 20)
            verdict.at_most(f"{what}: distance in energy", energy_distance(results, whole), 1e-6)


def cells_and_fields(results: Results) -> tuple[np.ndarray, float, np.ndarray]:
    """As VTK reads the last frame: the places of each cell's nodes, the volume, and the fields."""
    grid, sizes = read([*frames(results.folder).values()][-1]), vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    measured = sizes.GetOutput().GetCellData()
    volume = sum(vtk_to_numpy(measured.GetArray(name)).sum() for name in ("Area", "Volume"))
    nodes = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    nodes = nodes.reshape(grid.GetNumberOfCells(), -1)
    places = vtk_to_numpy(grid.GetPoints().GetData())[nodes]
    data = grid.GetPointData()
    arrays = [vtk_to_numpy(data.GetArray(k)) for k in range(data.GetNumberOfArrays())]
    order = np.lexsort(places.mean(axis=1).round(9).T)
    return places[order], volume, np.column_stack(arrays)[nodes][order]


def pieces(verdict: Verdict) -> None:
    """The pieces of a frame have the very cells of the frame that one process writes."""
    meshes = ROOT / "tests" / "meshes"
    cases = {
        "quadrilaterals": ("swirl", "mesh.cells=[9, 7]"),
        "hexahedra": ("swirl-3d", "mesh.cells=[5, 4, 3]"),
        "triangles": ("swirl", f"mesh={{ file = '{meshes}/square-triangles.msh', refine = 3 }}"),
        "tetrahedra": ("swirl-3d", f"mesh={{ file = '{meshes}/cube.msh' }}"),
    }
    for name, (example, mesh) in cases.items():
        overrides = [mesh, "time={ end = 0.1, step = 0.05 }", "numerics.tolerance=1e-12"]
        whole = cells_and_fields(run(example, "whole", *overrides))
        places, volume, fields = cells_and_fields(run(example, "pieces", *overrides, ranks=4))
        verdict.between(f"{name}: cells beyond the whole's", len(places) - len(whole[0]), 0, 0)
        verdict.at_most(f"{name}: gaps and overlaps, in volume", abs(volume - 1), 1e-12)
        verdict.at_most(f"{name}: distance of any node", abs(places - whole[0]).max(), 1e-14)
        verdict.at_most(f"{name}: distance of any field", abs(fields - whole[2]).max(), 1e-8)
