"""Draws the validation page's pictures of bubbles, breaking waves and gravity currents."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from .pictures import nearest_frame, on_lattice, save
from .product import Results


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
