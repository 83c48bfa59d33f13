"""Axisymmetric flows of two fluids: drops, threads, bubbles, a bucket and a slump."""

import math

import numpy as np

from . import interface_pictures
from .axisymmetric import run, section
from .contrasts import drift
from .gmsh import make_mesh
from .product import Results, read_rows, reference
from .product import run as run_any
from .sharp import SHARP, SIMPLICES, period_and_amplitude
from .verdict import Verdict

AXISYMMETRIC = "mesh.axisymmetric=true"
DIFFUSE = "interface.method=diffuse"
GRAVITY = 9.81


def bucket(verdict: Verdict) -> None:
    radius, depth = 0.05, 0.03
    rise = (15 * radius) ** 2 / (2 * GRAVITY)
    for name, overrides in {
        "sharp": [],
        "sharp, triangles": [SIMPLICES],
        "diffuse": [DIFFUSE, "mesh.cells=[32, 40]"],
    }.items():
        last = run("bucket", name, *overrides).history[-1]
        errors = [
            last[f"{line}_y"] - depth - rise * ((last[f"{line}_x"] / radius) ** 2 - 0.5)
            for line in ("center", "between", "rim")
        ]
        verdict.at_most(f"bucket, {name}: % of the rise", 100 * max(map(abs, errors)) / rise, 1)


def drops(verdict: Verdict) -> None:
    for name, overrides in {
        "sharp": [SHARP, AXISYMMETRIC, "mesh.cells=[12, 12]"],
        "sharp, unstructured": [SHARP, section("square", scale=0.375, size=1 / 12)],
        "diffuse": [AXISYMMETRIC, "mesh.cells=[48, 48]"],
    }.items():
        last = run("drop-at-rest", name, *overrides, "time.end=2").history[-1]
        jump = last["inside"] / last["core"] - last["outside"] / last["far"]
        verdict.near(f"drop at rest, {name}: pressure", jump, 2 / 0.25, 0.2)

    lamb = 2 * math.pi * math.sqrt((3 * 1000 + 2 * 1.2) * 0.0025**3 / (24 * 0.072))
    second_mode = [
        "initial.region.water='radius*(1 + 0.01*(3*y^2/(x^2 + y^2 + 1e-30) - 1)) - hypot(x, y)'",
        "monitors.flattening.of='fraction_water*(2*y^2 - x^2)'",
        "time.end=0.15",
    ]
    for name, overrides in {"sharp": [SHARP], "diffuse": ["mesh.cells=[64, 64]"]}.items():
        results = run("oscillating-drop", name, AXISYMMETRIC, *second_mode, *overrides)
        period, _ = period_and_amplitude(results, "flattening")
        verdict.near(f"oscillating drop, {name}: period", period, lamb, 1)


def growth_rate(results: Results) -> float:
    """Between the amplitudes at which the start is forgotten and the wave is still linear."""
    amplitudes = (results["swell_x"] - results["neck_x"]) / 2
    linear = (amplitudes > 0.008) & (amplitudes < 0.03)
    return float(np.polyfit(results["time"][linear], np.log(amplitudes[linear]), 1)[0])


def thread(verdict: Verdict) -> None:
    for row in reference("rayleigh-plateau"):
        if row["Oh"] >= 0.1:
            what = f"Oh = {row['Oh']}, kR = {row['kR']}"
            results = run(
                "thread",
                what,
                f"definitions.ohnesorge={row['Oh']}",
                f"definitions.wavenumber={row['kR']}",
                f"mesh.cells=[15, {round(6 * math.pi / row['kR'])}]",
                f"time.end={4.3 / row['s_exact']}",
            )
            verdict.near(f"thread, {what}: growth rate", growth_rate(results), row["s_exact"], 2)
    for ohnesorge, end in ((0.1, 16), (1, 55)):
        wave = [f"definitions.ohnesorge={ohnesorge}", "definitions.amplitude=0.05"]
        results = run("thread", f"pinch-{ohnesorge}", *wave, "mesh.refine=1", f"time.end={end}")
        what = f"pinch-off, Oh = {ohnesorge}"
        verdict.at_least(f"{what}: most drops", results["drops_count"].max(), 2)
        verdict.at_most(f"{what}: drift of volume", drift(results.history, "liquid_volume"), 1e-8)


def bhaga_weber(verdict: Verdict) -> None:
    for cells in (8, 12, 16):
        results = run("validation/cases/bhaga-weber.toml", str(cells), f"definitions.n={cells}")
        for column in ("nose_y", "bubble_center_y"):
            early, late = np.interp([0.3, 0.4], results["time"], results[column])
            what = f"Bhaga and Weber, {cells} cells per radius: Froude number of {column}"
            verdict.near(what, (late - early) / 0.1 / math.sqrt(GRAVITY * 0.0261), 0.618, 5)


def tube(verdict: Verdict) -> None:
    solid = f"mesh={{ file = '{make_mesh('validation/cases/tube.geo', 3, size=0.0625)}' }}"
    whole = run("validation/cases/bubble-3d.toml", "tube", solid)
    ours = run("half-bubble", "tube", AXISYMMETRIC, "boundary={ default = 'no-slip' }")
    for column, start in (("bubble_velocity_y", 0), ("bubble_center_y", 0.5)):
        distance = abs(np.interp(whole["time"], ours["time"], ours[column]) - whole[column]).max()
        share = 100 * distance / (whole[column].max() - start)
        verdict.at_most(f"bubble in a tube: {column}, in % from the 3D run", share, 1)


def slump_test(verdict: Verdict) -> None:
    results = run_any("slump-test", "example")
    volume = math.pi * 0.05 * (0.05**2 + 0.05 * 0.035 + 0.035**2) / 3
    thin_layer = (225 * 1900 * GRAVITY * volume**2 / (128 * math.pi**2 * 10)) ** 0.2
    verdict.near("slump test: radius", results["spread_x"][-1], thin_layer, 10)
    verdict.at_most("slump test: drift of volume", drift(results.history, "paste_volume"), 1e-8)


def dripping_tap(verdict: Verdict) -> None:
    """Nothing has been measured for this tap, so the drop is compared with a finer mesh's."""
    volumes = []
    for level in (0, 1):
        results = run_any("dripping-tap", str(level), f"mesh.refine={level}", "time.end=0.205")
        bodies = [row for row in read_rows(results.folder / "drops.csv") if row["time"] > 0.204]
        fed = math.pi * 0.0015**2 * (2 / 3 * 0.0015 + 0.05 * 0.205)
        what = f"dripping tap, refined {level} times"
        verdict.at_least(f"{what}: bodies", len(bodies), 2)
        verdict.near(f"{what}: volume fed", sum(body["volume"] for body in bodies), fed, 0.1)
        volumes.append(bodies[0]["volume"])
        if level == 0:
            interface_pictures.dripping_tap(results)
    verdict.near("dripping tap: the drop's volume", volumes[0], volumes[1], 2)
