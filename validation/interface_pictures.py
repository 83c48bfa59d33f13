"""Draws the validation page's pictures of bubbles, drops, breaking waves and gravity currents."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersCore import vtkContourFilter

from .pictures import mirrored, nearest_frame, on_lattice, save
from .product import Results
from .vtk_files import read


def show(panel: Axes, results: Results, time: float) -> None:
    x, y, fields = on_lattice(nearest_frame(results, time))
    extent = (x[0], x[-1], y[0], y[-1])
    panel.imshow(fields["density"], extent=extent, origin="lower", cmap="Blues")
    panel.set(title=f"t = {time:g}", xticks=[], yticks=[])


def bubbles(first: Results, second: Results) -> None:
    figure, (*shapes, speeds) = plt.subplots(
        1, 3, figsize=(9, 3.4), width_ratios=[1, 1, 2.6], layout="constrained"
    )
    for number, (panel, results) in enumerate(zip(shapes, (first, second)), 1):
        end = results["time"][-1]
        show(panel, results, end)
        panel.set(title=f"case {number}, t = {end:g}")
        speeds.plot(results["time"], results["bubble_velocity_y"], label=f"case {number}")
    peaks = ([0.9213, 0.7317], [0.2417, 0.2502])
    speeds.plot(*peaks, "ko", fillstyle="none", label="published peaks")
    speeds.set(xlabel="time", ylabel="rise velocity")
    speeds.legend()
    save(figure, "bubbles")


def dam_break(
    results: Results, front: tuple[np.ndarray, np.ndarray], measured: np.ndarray, energy: np.ndarray
) -> None:
    figure, panels = plt.subplot_mosaic("abcd;eeff", figsize=(9, 4.4), layout="constrained")
    for name, time in zip("abcd", (0.1, 0.2, 0.3, 0.5)):
        show(panels[name], results, time)
    panels["e"].plot(*front, label="Atwood")
    panels["e"].plot(*measured.T, "ko", fillstyle="none", label="Martin and Moyce")
    panels["e"].set(xlabel="t √(2g/a)", ylabel="front/a", xlim=(0, 3.8))
    panels["e"].legend()
    panels["f"].plot(results["time"], energy / energy[0])
    panels["f"].set(xlabel="t in s", ylabel="total energy over the first")
    save(figure, "dam-break")


def lock_exchange(results: Results) -> None:
    figure, panels = plt.subplots(2, 1, figsize=(9, 2.9), layout="constrained")
    for panel, time in zip(panels, (11, 22)):
        show(panel, results, time)
    save(figure, "lock-exchange")


def triangles(results: Results, time: float, field: str) -> np.ndarray:
    """The corners of the triangles on which a field is zero."""
    grid, contour = read(nearest_frame(results, time)), vtkContourFilter()
    grid.GetPointData().SetActiveScalars(field)
    contour.SetInputData(grid)
    contour.SetValue(0, 0)
    contour.Update()
    surface = contour.GetOutput()
    corners = vtk_to_numpy(surface.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    return np.asarray(vtk_to_numpy(surface.GetPoints().GetData())[corners])


def merging_bubbles(results: Results) -> None:
    """The quarter that was computed is mirrored, and y points up."""
    times = (0, 0.6, 0.96, 1.2, 1.56, 2.4)
    figure = plt.figure(figsize=(9, 3))
    for k, time in enumerate(times):
        quarter = triangles(results, time, "region_gas")[..., [0, 2, 1]]
        mirrors = [(a, b) for a in (1, -1) for b in (1, -1)]
        whole = np.concatenate([(quarter * [a, b, 1])[:, :: a * b] for a, b in mirrors])
        middle = (whole[..., 2].min() + whole[..., 2].max()) / 2
        panel = Axes3D(figure, (k / len(times), 0, 1 / len(times), 0.9))
        figure.add_axes(panel)
        surface = Poly3DCollection(whole, facecolors="lightskyblue", shade=True, antialiased=False)
        panel.add_collection3d(surface)
        surface.set_clip_on(False)
        panel.set(xlim=(-0.4, 0.4), ylim=(-0.4, 0.4), zlim=(middle - 0.55, middle + 0.55))
        panel.set_box_aspect((8, 8, 11), zoom=1.6)
        panel.view_init(elev=-8)
        panel.set_axis_off()
        panel.set_title(f"t = {time:g}", pad=25)
    save(figure, "merging-bubbles")


def dripping_tap(results: Results) -> None:
    times = (0, 0.08, 0.14, 0.17, 0.18, 0.185, 0.19, 0.195, 0.205)
    figure, panels = plt.subplots(1, len(times), figsize=(9, 2.8), layout="constrained")
    for panel, time in zip(panels, times):
        x, y, fields = mirrored(nearest_frame(results, time))
        panel.contourf(x, y, fields["region_water"], [0, np.inf], colors="steelblue")
        panel.set(title=f"{1000 * time:g} ms", xticks=[], yticks=[], aspect=1)
        panel.set(xlim=(-0.003, 0.003), ylim=(-0.016, 0))
    save(figure, "dripping-tap")
