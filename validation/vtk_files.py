"""Reads the field files with VTK itself."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import reference, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from .product import run
from .verdict import Verdict


def frames(folder: Path) -> dict[float, Path]:
    listed = ElementTree.parse(folder / "fields.pvd").iter("DataSet")
    return {float(entry.attrib["timestep"]): folder / entry.attrib["file"] for entry in listed}


def read(frame: Path) -> Any:
    reader = vtkXMLUnstructuredGridReader()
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
        cell.EvaluateLocation(reference(0), random.uniform(0, 1, 3), point, shapes)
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
    for d in (2, 3):
        results = run(
            "swirl",
            f"vtk-{d}d",
            f"mesh={{ lower = {[0] * d}, upper = {[1, 2, 1.5][:d]}, cells = {[5, 4, 3][:d]} }}",
            f"mesh.grading={[2, 0.5, 3][:d]}",
            "exact={ density = '1 + x*y + 2*x*z + y*z', pressure = '(x - 0.5)*(1 + y + z)' }",
            f"exact.velocity={['y^2*(1 + z^2)', 'x^2 + z', 'x*y^2'][:d]}",
            "boundary.default=exact",
            "time={ end = 0.002, step = 0.001 }",
        )
        grids = {time: read(frame) for time, frame in frames(results.folder).items()}
        whole = sum(g.GetNumberOfCells() == results.summary["cells"] for g in grids.values())
        verdict.between(f"{d}D: frames that open with all cells", whole, 3, 3)

        points, fields = inside_cells(grids[0])
        x, y, z = points.T
        density = 1 + x * y + 2 * x * z + y * z
        spin = np.stack([2 * x * y - 1, 2 * y**2 * z - y**2, 2 * x - 2 * y * (1 + z**2)], axis=1)
        exact = {
            "density": density,
            "pressure": (x - 0.5) * (1 + y + z),
            "velocity": np.stack([y**2 * (1 + z**2), x**2 + z, x * y**2 * (d == 3)], axis=1),
            "viscosity": 0.05 * density**2,
            "vorticity": spin if d == 3 else spin[:, 2],
        }
        error = max(np.abs(fields[name] - values).max() for name, values in exact.items())
        verdict.at_most(f"{d}D: error of VTK's interpolation inside cells", error, 1e-12)
        found = probe(grids[0], points)["vtkValidPointMask"].mean()
        verdict.at_least(f"{d}D: share of those points that VTK's probe locates", found, 1)
