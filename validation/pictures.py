"""Draws the validation page's pictures from a run's field files."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import Normalize
from vtkmodules.util.numpy_support import vtk_to_numpy

from .product import ROOT
from .vtk_files import frames, read

PICTURES = ROOT / "docs" / "pictures"


def on_lattice(frame: Path) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """The coordinates and scalar fields of a two-dimensional box, mirrored about x = 0."""
    grid = read(frame)
    points, data = vtk_to_numpy(grid.GetPoints().GetData()), grid.GetPointData()
    x, y = np.unique(points[:, 0]), np.unique(points[:, 1])
    order = np.lexsort((points[:, 0], points[:, 1]))
    fields = {}
    for name in ("density", "viscosity"):
        half = vtk_to_numpy(data.GetArray(name))[order].reshape(len(y), len(x))
        fields[name] = np.hstack([half[:, :0:-1], half])
    return np.concatenate([-x[:0:-1], x]), y, fields


def snapshots(folder: Path, times: list[float], field: str, scale: Normalize, level: float, heights: tuple[float, float], picture: Path) -> None:
    """One panel per time, with the line on which the density is `level`."""
    files = frames(folder)
    figure, panels = plt.subplots(1, len(times), figsize=(2.2 * len(times) + 1, 4.8), sharey=True, layout="compressed")
    for panel, time in zip(panels, times):
        x, y, fields = on_lattice(files[min(files, key=lambda other: abs(other - time))])
        extent = (x[0], x[-1], y[0], y[-1])
        image = panel.imshow(fields[field], norm=scale, extent=extent, origin="lower", cmap="YlGnBu")
        panel.contour(x, y, fields["density"], [level], colors="crimson", linewidths=0.5)
        panel.set(title=f"t = {time:g}", ylim=heights, xticks=[-0.25, 0.25])
    figure.colorbar(image, ax=panels, label=field)
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=110, bbox_inches="tight", metadata={"Software": None})
