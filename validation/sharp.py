"""The sharp interface against exact solutions and benchmarks."""

import math

import numpy as np

from . import interface_pictures, prosperetti
from .contrasts import drift
from .gmsh import make_mesh
from .interfaces import cap_height, check_front_and_energy, circularity
from .product import Results, reference
from .product import run as run_any
from .verdict import Verdict

SHARP = "interface.method=sharp"
NO_FILES = ("output.fields=false", "output.report=false")
SIMPLICES = "mesh.shape=simplex"
LIGHT_BUBBLE = ("fluids.gas={ density = 1, viscosity = 0.1 }", "interface.surface_tension=1.96")


def run(case: str, label: str, *overrides: str) -> Results:
    """`case` is one of tests/data, unless it is a path."""
    file = case if "/" in case else f"tests/data/{case}.toml"
    return run_any(file, f"sharp-{label}", SHARP, *NO_FILES, *overrides)


def unstructured(geometry: str, dimension: int, size: float, scale: float = 1) -> str:
    mesh = make_mesh(f"tests/meshes/{geometry}.geo", dimension, size=size / scale)
    return f"mesh={{ file = '{mesh}', scale = {scale} }}"


def period_and_amplitude(results: Results, column: str) -> tuple[float, float]:
    """The amplitude is that of the last whole half period, over the first."""
    times, values = results["time"], results[column]
    k = np.flatnonzero(values[1:] * values[:-1] < 0)
    zeros = times[k] + np.diff(times)[k] * values[k] / (values[k] - values[k + 1])
    last = values[(times > zeros[-2]) & (times < zeros[-1])]
    return 2 * np.diff(zeros).mean(), abs(last).max() / values[0]


def bubble_errors(
    case: int, times: np.ndarray, center: np.ndarray, velocity: np.ndarray
) -> tuple[float, float]:
    """The greatest distances from MooNMD's curves; the velocity's in % of its peak."""
    rows = [row for row in reference("hysing") if row["case"] == case]
    at, heights, speeds = (
        np.array([row[k] for row in rows]) for k in ("time", "center", "velocity")
    )
    return (
        abs(np.interp(at, times, center) - heights).max(),
        100 * abs(np.interp(at, times, velocity) - speeds).max() / speeds.max(),
    )


def errors_of(case: int, results: Results) -> tuple[float, float]:
    columns = ("time", "bubble_center_y", "bubble_velocity_y")
    return bubble_errors(case, *(results[column] for column in columns))


def wave(verdict: Verdict) -> None:
    wavenumber = 2 * math.pi
    frequency, damping = math.sqrt(wavenumber**3 / 2), wavenumber**2 / math.sqrt(3000)
    for cells, limit in ((8, 0.05), (16, 0.015), (32, 0.005)):
        for shape, factor in (("tensor", 1), ("simplex", 2)):
            for level in (0, 0.25, 0.5):
                what = f"{cells} cells, {shape}, level {level}"
                place = f"definitions={{ n = {cells}, level = {level / cells} }}"
                results = run("capillary-wave", what, place, f"mesh.shape={shape}")
                exact = prosperetti.amplitude(results["time"], frequency, damping)
                error = math.sqrt(np.mean((results["amplitude"] - exact) ** 2))
                verdict.at_most(f"capillary wave, {what}: error", error, factor * limit)


def bubble(verdict: Verdict) -> None:
    variants = [(1, cells, 0.001, 0.5) for cells in (12, 16, 24, 32)] + [(2, 32, 0.002, 2)]
    for case, cells, in_center, in_velocity in variants:
        what = f"case {case}, {cells} x {4 * cells}"
        fluids = [*LIGHT_BUBBLE, "time.end=2"] * (case == 2)
        results = run("half-bubble", what, f"definitions.n={cells}", *fluids)
        center, velocity = errors_of(case, results)
        verdict.at_most(f"{what}: distance in the centre", center, in_center)
        verdict.at_most(f"{what}: in % of the peak velocity", velocity, in_velocity)
        verdict.at_most(f"{what}: drift of volume", drift(results.history, "bubble_volume"), 1e-8)


def bubble_3d(verdict: Verdict) -> None:
    for cells in (3, 4):
        what = f"3D bubble, {cells} cells per radius"
        results = run("validation/cases/bubble-3d.toml", str(cells), f"definitions.n={cells}")
        verdict.near(f"{what}: peak velocity", results["bubble_velocity_y"].max(), 0.358, 0.5)
        verdict.between(f"{what}: last height", results["bubble_center_y"][-1], 1.462, 1.476)


def shear(verdict: Verdict) -> None:
    for name, width, mesh, percent in (
        ("quadrilaterals", 0.125, [], 0.5),
        ("unstructured triangles", 1, [unstructured("square", 2, 1 / 32)], 3),
    ):
        for ratio in (1e2, 1e6):
            for depth in (0.5, 0.503, 0.516, 0.528):
                what = f"{name}, ratio {ratio:g}, depth {depth}"
                layers = f"definitions={{ ratio = {ratio}, depth = {depth} }}"
                stress = run("sheared-layers", what, layers, *mesh)["floor_x"][-1] / width
                verdict.near(f"shear, {what}", stress, 1 / (depth / ratio + 1 - depth), percent)


def rest(verdict: Verdict) -> None:
    solid = ["forces.gravity=['-9.81*sin(tilt)', '-9.81*cos(tilt)', 0]", "time.end=0.5"]
    for name, mesh in {
        "quadrilaterals": [],
        "unstructured triangles": [unstructured("square", 2, 1 / 16)],
        "unstructured tetrahedra": [unstructured("cube", 3, 1 / 6), *solid],
    }.items():
        speed = run("water-tank", name, *mesh)["speed_max"].max()
        verdict.at_most(f"tilted tank, {name}: speed", speed, 1e-6)

    width, viscosity = 1 / 32, math.sqrt(0.5 / 12000)
    step = 5 * math.sqrt(width**3 / (2 * math.pi))
    box = "mesh={ lower = [0, 0, 0], upper = [0.375, 0.375, 0.375], cells = [12, 12, 12] }"
    for name, (dimension, shape, limit) in {
        "quadrilaterals": (2, "mesh.cells=[12, 12]", 1e-5),
        "unstructured triangles": (2, unstructured("square", 2, width, 0.375), 1e-4),
        "hexahedra": (3, box, 1e-5),
        "unstructured tetrahedra": (3, unstructured("cube", 3, width, 0.375), 1e-4),
    }.items():
        times = f"time={{ step = {step}, end = {5 if dimension == 2 else 0.4} }}"
        last = run("drop-at-rest", name, shape, times, f"definitions.mu={viscosity}").history[-1]
        jump = last["inside"] / last["core"] - last["outside"] / last["far"]
        verdict.near(f"drop, {name}: pressure", jump, 4 * (dimension - 1), 0.2)
        verdict.at_most(f"drop, {name}: capillary number", last["speed_max"] * viscosity, limit)

    graded = run("validation/cases/graded-drop.toml", "graded")
    moved = np.hypot(graded["drop_center_x"] - 0.5, graded["drop_center_y"] - 0.5).max()
    verdict.at_most("drop on a graded mesh: % of its radius moved", 400 * moved, 1)


def sloshing(verdict: Verdict) -> None:
    period, kept = period_and_amplitude(run("sloshing", "full"), "mode")
    verdict.near("sloshing: period", period, 0.91663, 0.2)
    verdict.between("sloshing: amplitude after five periods", kept, 0.97, 1)


def drops(verdict: Verdict) -> None:
    rayleigh = 2 * math.pi * math.sqrt(1001.2 * 0.0025**3 / (6 * 0.072))
    period, kept = period_and_amplitude(run("oscillating-drop", "", "time.end=0.2"), "flattening")
    verdict.near("oscillation: period", period, rayleigh, 3)
    verdict.between("oscillation: amplitude after five periods", kept, 0.8, 1)

    carried = run("carried-drop", "carried")
    verdict.near("carried drop: speed", carried["drop_velocity_x"][-1], 1, 1)
    verdict.at_least("carried drop: least circularity", circularity(carried, "drop").min(), 0.98)
    shot = "initial.velocity=['(1 - tanh(60*hypot(x - 0.5, y - 0.5) - 14.4))/2', 0]"
    rows = run("carried-drop", "shot", shot).history[1:]
    verdict.at_most("shot drop: % drift of momentum", 100 * drift(rows, "momentum"), 1)

    splash = run("splash", "splash").history
    verdict.at_most("drop beside a splash: drift of volume", drift(splash, "floating"), 1e-3)


def wetting(verdict: Verdict) -> None:
    solid = [
        "mesh={ lower = [0, 0, 0], upper = [0.85, 0.85, 0.85], cells = [7, 7, 7] }",
        "monitors.top={ type = 'interface', from = [0, 0, 0], to = [0, 0.85, 0] }",
        "time.end=3",
    ]
    no_slip = ["boundary.ymin.wall=no-slip", "time.end=10"]
    variants = {
        "quadrilaterals": [],
        "triangles": [SIMPLICES],
        "no slip": no_slip,
        "hexahedra": solid,
    }
    for degrees in (60, 120):
        for name, overrides in variants.items():
            what = f"{degrees} degrees, {name}"
            height = run("sessile-drop", what, f"definitions.angle={degrees}", *overrides)["top_y"][
                -1
            ]
            verdict.near(f"cap, {what}: height", height, cap_height(degrees, overrides is solid), 3)

    coarse, fine = (
        run("capillary-rise", str(n), f"definitions.n={n}")["apex_y"].max() for n in (8, 16)
    )
    verdict.near("capillary rise: first peak", fine, 0.02687, 2)
    verdict.near("capillary rise: on cells twice as wide", coarse, fine, 1)


def slump(verdict: Verdict, cells: int = 32) -> None:
    air = "monitors.air={ type = 'bodies', fluid = 'air' }"
    coarse, fine = (
        run("slump", str(n), f"mesh.cells=[{5 * n}, {n}]", air) for n in (cells // 2, cells)
    )
    for column, theory in (("height_y", 0.0366), ("front_x", 0.328)):
        verdict.near(f"slump: {column}", fine[column][-1], theory, 10)
        verdict.near(
            f"slump: {column} on cells twice as wide", coarse[column][-1], fine[column][-1], 2
        )
    verdict.at_most("slump: drift of volume", drift(fine.history, "paste_volume"), 1e-8)
    verdict.at_most("slump: pockets of air at the end", fine["air_count"][-1] - 1, 0)


def fine_slump(verdict: Verdict) -> None:
    slump(verdict, 64)


def dam_break(verdict: Verdict) -> None:
    results = run("examples/dam-break.toml", "long", "time.end=2")
    check_front_and_energy(verdict, "dam break", results)
    verdict.at_most("drift of volume", drift(results.history, "water_volume"), 1e-8)


def merging(verdict: Verdict) -> None:
    results = run_any("merging-bubbles", "example")
    counts = results["bubbles_count"]
    verdict.between("bubbles at the start", counts[0], 2, 2)
    verdict.between("bubbles at the end", counts[-1], 1, 1)
    verdict.at_most("drift of volume", drift(results.history, "gas_volume"), 1e-8)
    interface_pictures.merging_bubbles(results)
