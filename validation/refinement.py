"""Cases that need an adapted mesh: a dam break in 3D, a splash, and the balance of ranks."""

import re
import shutil

import numpy as np
from matplotlib.figure import Figure

from .gmsh import make_mesh
from .pictures import PICTURES, nearest_frame, save
from .product import Results, run
from .sharp import NO_FILES
from .verdict import Verdict

# Each sensor's height in metres, its peak in pascals and the time of that, and its pressure at
# 0.75 s, as measured by Kleefsman et al. (2005).
SENSORS = {"lower": (0.021, 10900, 0.405, 3690), "upper": (0.101, 6600, 0.458, 3730)}


def kleefsman(verdict: Verdict) -> None:
    mesh = make_mesh("validation/cases/kleefsman.geo", 3)
    results = run("validation/cases/kleefsman.toml", "adapted", f"mesh.file='{mesh}'", *NO_FILES)
    judge_dam_break(verdict, results)


def judge_dam_break(verdict: Verdict, results: Results) -> None:
    times, figure = results["time"], Figure(figsize=(8, 3), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (name, (height, peak, when, later)) in zip(panels, SENSORS.items(), strict=True):
        pressures, what = results[f"{name}_pressure"], f"Kleefsman, {name} sensor"
        verdict.near(f"{what}: peak", pressures.max(), peak, 25)
        verdict.near(f"{what}: time of the peak", times[pressures.argmax()], when, 15)
        verdict.near(f"{what}: at 0.75 s", float(np.interp(0.75, times, pressures)), later, 20)
        axes.plot(times, pressures / 1000, label="Atwood")
        axes.plot([when, 0.75], [peak / 1000, later / 1000], "ko", label="measured")
        axes.set(title=f"{1000 * height:.0f} mm above the floor", xlabel="time in s")
    panels[0].set(ylabel="pressure in kPa")
    panels[0].legend()
    save(figure, "kleefsman")


def splash(verdict: Verdict) -> None:
    results = run("splash", "example")
    volumes, depth = results["water_volume"], -np.nanmin(results["surface_y"])
    print(f"     splash: the crater is {1000 * depth:.1f} mm deep")
    verdict.at_most("splash: seconds", results.summary["seconds_total"], 300)
    verdict.at_most("splash: drift of volume", np.ptp(volumes) / volumes[0], 1e-6)
    verdict.at_least(
        "splash: the jet's height in mm", 1000 * np.nanmax(results["surface_y"][-20:]), 0
    )
    frame = nearest_frame(results, 0.021).with_suffix(".png").name
    shutil.copy(results.folder / "frames" / frame, PICTURES / "splash.png")


def ranks(verdict: Verdict) -> None:
    case = "tests/data/half-bubble.toml"
    common = ["definitions.n=4", "adapt.levels=3", "numerics.tolerance=1e-8", "time.end=1.5"]
    for method in ("sharp", "diffuse"):
        settings = [*common, f"interface.method={method}", "output.report=false"]
        one = run(case, f"adapted-{method}", *settings)
        for count in (2, 3, 4):
            several = run(case, f"adapted-{method}-{count}", *settings, ranks=count)
            what = f"adapted {method} bubble on {count} ranks"
            for column in ("bubble_center_y", "bubble_velocity_y"):
                found = np.interp(one["time"], several["time"], several[column])
                distance = np.abs(found - one[column]).max() / one[column].max()
                verdict.at_most(f"{what}: {column} from one rank's", distance, 1e-4)
            verdict.at_most(f"{what}: most cells over the mean", imbalance(several), 1.2)


def imbalance(results: Results) -> float:
    """The greatest ratio of a rank's cells to the mean, in any file of fields."""
    ratios = []
    for pieces in (path for path in (results.folder / "fields").iterdir() if path.is_dir()):
        found = (re.search(rb'NumberOfCells="(\d+)"', own.read_bytes()) for own in pieces.iterdir())
        cells = [int(match[1]) for match in found if match]
        ratios.append(max(cells) * len(cells) / sum(cells))
    return max(ratios)
