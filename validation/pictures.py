"""Draws the validation page's pictures from a run's field files."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from vtkmodules.util.numpy_support import vtk_to_numpy

from .product import ROOT, Results, Row
from .vtk_files import frames, read

PICTURES = ROOT / "docs" / "pictures"


def on_lattice(frame: Path) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """The coordinates and scalar fields of a two-dimensional box."""
    grid = read(frame)
    points, data = vtk_to_numpy(grid.GetPoints().GetData()), grid.GetPointData()
    x, y = np.unique(points[:, 0]), np.unique(points[:, 1])
    order = np.lexsort((points[:, 0], points[:, 1]))
    arrays = (data.GetArray(k) for k in range(data.GetNumberOfArrays()))
    fields = {a.GetName(): vtk_to_numpy(a)[order] for a in arrays if a.GetNumberOfComponents() == 1}
    return x, y, {name: field.reshape(len(y), len(x)) for name, field in fields.items()}


def mirrored(frame: Path) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """The same with their image in x = 0."""
    x, y, halves = on_lattice(frame)
    fields = {name: np.hstack([half[:, :0:-1], half]) for name, half in halves.items()}
    return np.concatenate([-x[:0:-1], x]), y, fields


def nearest_frame(results: Results, time: float) -> Path:
    files = frames(results.folder)
    return files[min(files, key=lambda other: abs(other - time))]


def save(figure: Figure, name: str) -> None:
    PICTURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(
        PICTURES / f"{name}.png", dpi=100, bbox_inches="tight", metadata={"Software": None}
    )


def snapshots(
    results: Results, times: list[float], field: str, view: tuple[float, float], name: str
) -> None:
    """One panel per time. Over the viscosity goes the line on which the density is halfway."""
    states = [mirrored(nearest_frame(results, time)) for time in times]
    first = states[0][2]
    scale = (LogNorm if field == "viscosity" else Normalize)(first[field].min(), first[field].max())
    halfway = (first["density"].min() + first["density"].max()) / 2
    size = (2 * len(times) + 1, 4.4)
    figure, panels = plt.subplots(1, len(times), figsize=size, sharey=True, layout="compressed")
    for panel, time, (x, y, fields) in zip(panels, times, states):
        extent = (x[0], x[-1], y[0], y[-1])
        image = panel.imshow(
            fields[field], norm=scale, extent=extent, origin="lower", cmap="YlGnBu"
        )
        if field == "viscosity":
            panel.contour(x, y, fields["density"], [halfway], colors="crimson", linewidths=0.5)
        panel.set(title=f"t = {time:g}", ylim=view, xticks=[-0.25, 0.25])
    figure.colorbar(image, ax=panels, label=field)
    save(figure, name)


def heights(results: Results, limit: list[Row]) -> None:
    figure, panel = plt.subplots(figsize=(5.5, 3.5))
    for name in ("bubble", "spike"):
        panel.plot(
            *np.transpose([(row["time"], row[f"{name}_y"]) for row in results.history]), label=name
        )
    marks = [(row["time"], row[name]) for row in limit for name in ("bubble", "spike")]
    panel.plot(*np.transpose(marks), "ko", fillstyle="none", label="limit of fine meshes")
    panel.set(xlabel="time", ylabel="height")
    panel.legend()
    save(figure, "rayleigh-taylor-heights")


def errors(studies: dict[str, list[Row]], quantities: list[str]) -> None:
    figure, panels = plt.subplots(1, len(studies), figsize=(11, 3.5), sharey=True)
    for panel, (scheme, rows) in zip(panels, studies.items()):
        steps = np.array([row["dt"] for row in rows])
        for quantity in quantities:
            panel.loglog(steps, [row[f"error_{quantity}"] for row in rows], "o-", label=quantity)
        order = 2 if scheme == "bdf2" else 1
        panel.loglog(steps, 0.05 * (steps / steps[0]) ** order, "k:")
        panel.set(title=f"{scheme} (dotted: order {order})", xlabel="step")
    panels[0].set_ylabel("error at t = 1")
    panels[-1].legend()
    save(figure, "convergence")
