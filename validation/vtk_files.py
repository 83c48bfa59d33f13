"""Reads the field files with VTK itself."""

from itertools import product
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import reference, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

from .product import run
from .verdict import Verdict


def frames(folder: Path) -> dict[float, Path]:
    listed = ElementTree.parse(folder / "fields.pvd").iter("DataSet")
    return {float(entry.attrib["timestep"]): folder / entry.attrib["file"] for entry in listed}


def read(frame: Path) -> Any:
    in_pieces = frame.suffix == ".pvtu"
    reader = vtkXMLPUnstructuredGridReader() if in_pieces else vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(frame))
    reader.Update()
    return reader.GetOutput()


def probe(grid: Any, points: np.ndarray) -> dict[str, np.ndarray]:
    """Every field at the given points, as VTK finds and interpolates them."""
    places, cloud, prober = vtkPoints(), vtkPolyData(), vtkProbeFilter()
    places.SetData(numpy_to_vtk(points, deep=True))
    cloud.SetPoints(places)
    prober.SetInputData(cloud)
    prober.SetSourceData(grid)
    # The default tolerance grows with the domain, and lets a cell answer for its neighbours.
    prober.ComputeToleranceOff()
    prober.SetTolerance(1e-6)
    prober.Update()
    data = prober.GetOutput().GetPointData()
    return {
        data.GetArrayName(i): vtk_to_numpy(data.GetArray(i))
        for i in range(data.GetNumberOfArrays())
    }


def inside_cells(grid: Any) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """A random point in each cell, with the fields there by VTK's own shape functions."""
    random, data = np.random.default_rng(1), grid.GetPointData()
    points, nodes, weights = [], [], []
    for index in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(index)
        point, shapes = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
        is_simplex = len(shapes) in (6, 10)
        place = random.dirichlet([1] * 4)[:3] if is_simplex else random.uniform(0, 1, 3)
        cell.EvaluateLocation(reference(0), place, point, shapes)
        points.append(point)
        weights.append(shapes)
        nodes.append([cell.GetPointId(k) for k in range(len(shapes))])
    arrays = {
        data.GetArrayName(i): vtk_to_numpy(data.GetArray(i))
        for i in range(data.GetNumberOfArrays())
    }
    fields = {
        name: np.einsum("cn,cn...->c...", weights, array[nodes]) for name, array in arrays.items()
    }
    return np.array(points), fields


def interpolation(verdict: Verdict) -> None:
    """Fields that the elements hold exactly must come out exactly, anywhere in a cell."""
    for d, shape in product((2, 3), ("tensor", "simplex")):
        results = run(
            "swirl",
            f"vtk-{d}d-{shape}",
            f"mesh={{ lower = {[0] * d}, upper = {[1, 2, 1.5][:d]}, cells = {[5, 4, 3][:d]} }}",
            f"mesh.grading={[2, 0.5, 3][:d]}",
            f"mesh.shape={shape}",
            # Simplices lack the products of the highest degrees.
            f"definitions.k={int(shape == 'tensor')}",
            "exact.density=1 + y + k*(x*y + 2*x*z + y*z)",
            "exact.pressure=(x - 0.5)*(1 + k*(y + z))",
            f"exact.velocity={['y^2*(1 + k*z^2)', 'x^2 + z', 'x*y + k*x*y^2'][:d]}",
            "exact.manufacture=false",
            "boundary.default=exact",
            "time={ end = 0.002, step = 0.001 }",
        )
        grids = {time: read(frame) for time, frame in frames(results.folder).items()}
        whole = sum(g.GetNumberOfCells() == results.summary["cells"] for g in grids.values())
        what = f"{d}D, {shape}:"
        verdict.between(f"{what} frames that open with all cells", whole, 3, 3)

        points, fields = inside_cells(grids[0])
        (x, y, z), k = points.T, shape == "tensor"
        density = 1 + y + k * (x * y + 2 * x * z + y * z)
        velocity = [y**2 * (1 + k * z**2), x**2 + z, (x * y + k * x * y**2) * (d == 3)]
        spin = [x + 2 * k * x * y - 1, k * y**2 * (2 * z - 1) - y, 2 * x - 2 * y * (1 + k * z**2)]
        exact = {
            "density": density,
            "pressure": (x - 0.5) * (1 + k * (y + z)),
            "velocity": np.stack(velocity, axis=1),
            "viscosity": 0.05 * density**2,
            "vorticity": np.stack(spin, axis=1) if d == 3 else spin[2],
        }
        error = max(np.abs(fields[name] - values).max() for name, values in exact.items())
        verdict.at_most(f"{what} error of VTK's interpolation inside cells", error, 1e-12)
        found = probe(grids[0], points)["vtkValidPointMask"].mean()
        verdict.at_least(f"{what} share of those points that VTK's probe locates", found, 1)
