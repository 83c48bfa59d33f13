"""Draws the validation page's pictures of flows on unstructured meshes."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Circle
from matplotlib.tri import Triangulation
from vtkmodules.util.numpy_support import vtk_to_numpy

from .pictures import save
from .product import Results
from .vtk_files import frames, probe, read

# The four triangles between the nodes of a quadratic one.
QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]


def cylinder(results: Results) -> None:
    grid = read([*frames(results.folder).values()][-1])
    x, y, _ = vtk_to_numpy(grid.GetPoints().GetData()).T
    cells = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, 6)
    vorticity = vtk_to_numpy(grid.GetPointData().GetArray("vorticity"))
    figure, (flow, forces) = plt.subplots(2, 1, figsize=(9, 4.2), layout="constrained")
    fine = Triangulation(x, y, cells[:, QUARTERS].reshape(-1, 3))
    image = flow.tripcolor(fine, vorticity, shading="gouraud", cmap="RdBu_r", vmin=-40, vmax=40)
    flow.triplot(x, y, cells[:, :3], color="black", linewidth=0.15, alpha=0.5)
    flow.add_patch(Circle((0.2, 0.2), 0.05, color="gray"))
    flow.set(aspect="equal", xlim=(0, 2.2), ylim=(0, 0.41))
    figure.colorbar(image, label="vorticity")
    for name, column in (("drag", "force_x"), ("lift", "force_y")):
        rows = results.history[5:]
        forces.plot([row["time"] for row in rows], [20 * row[column] for row in rows], label=name)
    forces.set(xlabel="time", ylabel="coefficient", ylim=(-1.3, 3.7))
    forces.legend(loc="center left")
    save(figure, "cylinder")


def sampled(frame: Path, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> dict[str, np.ndarray]:
    """The scalar fields on a lattice, NaN outside the mesh."""
    fields = probe(read(frame), np.stack([x, y, z], axis=-1).reshape(-1, 3))
    inside = fields["vtkValidPointMask"] != 0
    names = ("fraction_mud", "yielded")
    return {name: np.where(inside, fields[name], np.nan).reshape(x.shape) for name in names}


def pipe(results: Results) -> None:
    files, times = frames(results.folder), [0.6, 1.8, 3]
    across = np.linspace(-0.499, 0.499, 80)
    x, y = np.meshgrid(np.linspace(0.001, 5.999, 480), across)
    z, height = np.meshgrid(across, across)
    figure, rows = plt.subplots(3, 2, figsize=(9, 4.2), width_ratios=[6, 1], layout="compressed")
    for (along, section), time in zip(rows, times):
        frame = files[min(files, key=lambda other: abs(other - time))]
        middle = sampled(frame, x, y, 0 * x + 1e-6)
        cut = sampled(frame, 0 * z + 2.5, height, abs(z))
        for panel, fields, a, b in ((along, middle, x, y), (section, cut, z, height)):
            mud = fields["fraction_mud"]
            image = panel.pcolormesh(a, b, mud, cmap="YlOrBr", vmin=0, vmax=1)
            rigid = np.where(mud > 0.5, fields["yielded"], 1)
            panel.contourf(a, b, rigid, [-1, 0.5], colors="none", hatches=["////"])
            panel.set(aspect="equal", yticks=[], xticks=[])
        along.set(ylabel=f"t = {time:g}")
    rows[0, 0].set_title("plane of symmetry")
    rows[0, 1].set_title("x = 2.5")
    rows[-1, 0].set_xticks(range(7))
    figure.colorbar(image, ax=rows, label="fraction of mud")
    save(figure, "pipe")
