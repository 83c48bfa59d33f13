"""Curved slip walls, and backflow at open boundaries."""

from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from .contrasts import check_limiter
from .gmsh import make_mesh
from .product import SCHEMES, run
from .verdict import Verdict
from .vtk_files import frames, read


def flux_through_circle(frame: Path) -> float:
    """Of the written velocity. Simpson's rule is exact for it on each edge, which is a parabola."""
    grid = read(frame)
    points = vtk_to_numpy(grid.GetPoints().GetData())[:, :2]
    velocity = vtk_to_numpy(grid.GetPointData().GetArray("velocity"))[:, :2]
    wall = np.flatnonzero(np.hypot(*points.T) > 1 - 1e-9)
    wall = wall[np.argsort(np.arctan2(points[wall, 1], points[wall, 0]))]
    corners = {
        grid.GetCell(cell).GetPointId(k)
        for cell in range(grid.GetNumberOfCells())
        for k in range(grid.GetCell(cell).GetNumberOfEdges())
    }
    wall = np.roll(wall, 0 if wall[0] in corners else 1)
    edges = np.stack([wall[::2], wall[1::2], np.roll(wall[::2], -1)], axis=1)
    slopes = np.array([[-3, 4, -1], [-1, 0, 1], [1, -4, 3]])
    tangents, u = np.einsum("qn,end->eqd", slopes, points[edges]), velocity[edges]
    fluxes = u[..., 0] * tangents[..., 1] - u[..., 1] * tangents[..., 0]
    return float(np.sum(fluxes @ [1, 4, 1]) / 6)


def disc(verdict: Verdict) -> None:
    for cells, quadrilaterals in (("triangles", 0), ("quadrilaterals", 1)):
        mesh = make_mesh(
            "tests/meshes/disc.geo", 2, size=0.1, quadrilaterals=quadrilaterals, order=2
        )
        for scheme in SCHEMES:
            loss, flux = 0.0, 0.0
            for viscosity in (1e-3, 1e-1, 10):
                overrides = (
                    f"mesh.file={mesh}",
                    f"time.scheme={scheme}",
                    f"fluid.viscosity={viscosity}",
                )
                results = run("tests/data/spinning-disc.toml", scheme, *overrides)
                energies = [row["kinetic_energy"] for row in results.history]
                loss = max(loss, np.ptp(energies) / energies[0])
                flux = max(flux, abs(flux_through_circle([*frames(results.folder).values()][-1])))
            verdict.at_most(f"disc of {cells}, {scheme}: % change of energy", 100 * loss, 0.1)
            verdict.at_most(f"disc of {cells}, {scheme}: flux through the wall", flux, 1e-12)


def backflow(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        results = run("tests/data/leaving-vortex.toml", scheme, f"time.scheme={scheme}")
        check_limiter(verdict, f"leaving vortex, {scheme}", results)
        history = results.history
        what, energies = f"leaving vortex, {scheme}:", [row["kinetic_energy"] for row in history]
        verdict.at_most(f"{what} greatest energy over the first", max(energies) / energies[0], 1.1)
        outside = max(max(1 - row["density_min"], row["density_max"] - 10) for row in history)
        verdict.at_most(f"{what} density outside its bounds", outside, 0)
        verdict.at_most(f"{what} heavy fluid left behind", history[-1]["mass"] - 1.5, 1e-3)
        left = np.cumsum([row["dt"] * (row["in_mass"] + row["out_mass"]) for row in history])
        balance = np.array([row["mass"] for row in history]) + left
        verdict.at_most(f"{what} mass not accounted for", np.ptp(balance) / balance[0], 1e-8)
