"""Fluids that do not mix: sharpening, surface tension and contact angles."""

import math

import numpy as np

from . import interface_pictures
from .contrasts import check_limiter, drift
from .gmsh import make_mesh
from .product import SCHEMES, Results, run
from .verdict import Verdict

# Hysing et al. (2009): the code MooNMD's centre in their second case, by time.
SECOND_BUBBLE = {0.5: 0.5651, 1.0: 0.6873, 1.5: 0.8007, 2.0: 0.9154}
# Martin and Moyce (1952): the front over the column's width a, by t √(2g/a).
FRONT = {0.84: 1.22, 1.19: 1.44, 1.83: 2.11, 2.51: 3.00, 3.33: 4.11}
WIDTH = 0.05715
FALL_TIME = math.sqrt(WIDTH / (2 * 9.81))


def circularity(results: Results, name: str) -> np.ndarray:
    return np.asarray(2 * np.sqrt(np.pi * results[f"{name}_volume"]) / results[f"{name}_area"])


def bubble(verdict: Verdict) -> None:
    light = ["fluids.gas={ density = 1, viscosity = 0.1 }", "interface.surface_tension=1.96"]
    for scheme in SCHEMES:
        what, choice = f"bubble, {scheme}", f"time.scheme={scheme}"
        first = run("tests/data/diffuse-bubble.toml", scheme, choice)
        verdict.near(f"{what}: centre at t = 3", first["bubble_center_y"][-1], 1.0813, 0.5)
        verdict.near(f"{what}: peak velocity", first["bubble_velocity_y"].max(), 0.2417, 1)
        verdict.near(f"{what}: least circularity", circularity(first, "bubble").min(), 0.9013, 1)
        verdict.at_most(f"{what}: drift of volume", drift(first.history, "bubble_volume"), 1e-8)
        check_limiter(verdict, what, first)
        verdict.at_most(f"{what}: seconds", first.summary["seconds_total"], 60)

        what, times = f"light {what}", ["time.end=2", "output.interval=0.5"]
        second = run("tests/data/diffuse-bubble.toml", f"light-{scheme}", choice, *light, *times)
        for time, height in SECOND_BUBBLE.items():
            verdict.near(f"{what}: centre at {time}", second.at(time)["bubble_center_y"], height, 2)
        verdict.near(f"{what}: peak velocity", second["bubble_velocity_y"].max(), 0.2502, 3)
        if scheme == "bdf2":
            interface_pictures.bubbles(first, second)


def drop_at_rest(verdict: Verdict) -> None:
    def unstructured(geometry: str, dimension: int, **numbers: float) -> str:
        mesh = make_mesh(f"tests/meshes/{geometry}.geo", dimension, size=1 / 24, **numbers)
        return f"mesh={{ file = '{mesh}', scale = 0.375 }}"

    box = "mesh={ lower = [0, 0, 0], upper = [0.375, 0.375, 0.375], cells = [24, 24, 24] }"
    meshes = {
        "quadrilaterals": (2, ["mesh.shape=tensor"]),
        "triangles": (2, ["mesh.shape=simplex"]),
        "unstructured quadrilaterals": (2, [unstructured("square", 2, halves_of_quadrilaterals=2)]),
        "unstructured triangles": (2, [unstructured("square", 2)]),
        "hexahedra": (3, [box]),
        "tetrahedra": (3, [box, "mesh.shape=simplex"]),
        "unstructured tetrahedra": (3, [unstructured("cube", 3)]),
    }
    for name, (dimension, mesh) in meshes.items():
        times = ["time.end=5"] if dimension == 2 else ["time.end=0.1", "output.interval=1"]
        last = run("tests/data/drop-at-rest.toml", name, *mesh, *times).history[-1]
        jump = last["inside"] / last["core"] - last["outside"] / last["far"]
        verdict.near(f"drop, {name}: pressure", jump, 4 * (dimension - 1), dimension - 1)
        currents = last["speed_max"] * math.sqrt(0.5 / 120)
        verdict.at_most(f"drop, {name}: capillary number", currents, 1e-3)


def cap_height(degrees: float, is_solid: bool) -> float:
    """Of a drop at this angle that was half a circle, or half a sphere, of radius 1/2."""
    angle = math.radians(degrees)
    sine, cosine = math.sin(angle), math.cos(angle)
    circle = math.sqrt(math.pi / 2 / (angle - sine * cosine))
    sphere = (2 / ((1 - cosine) ** 2 * (2 + cosine))) ** (1 / 3)
    return float(0.5 * (sphere if is_solid else circle) * (1 - cosine))


def sessile_drop(verdict: Verdict) -> None:
    solid = [
        "mesh={ lower = [0, 0, 0], upper = [0.85, 0.85, 0.85], cells = [18, 18, 18] }",
        "monitors.top.from=[0, 0, 0]",
        "monitors.top.to=[0, 0.85, 0]",
        "time.end=3",
    ]
    variants = {
        "quadrilaterals": [],
        "triangles": ["mesh.shape=simplex"],
        "no slip": ["boundary.ymin.wall=no-slip", "time.end=10"],
        "hexahedra": solid,
    }
    for degrees in (60, 120):
        for name, overrides in variants.items():
            what = f"{degrees} degrees, {name}"
            case = "tests/data/sessile-drop.toml"
            height = run(case, what, f"definitions.angle={degrees}", *overrides)["top_y"][-1]
            verdict.near(f"cap, {what}: height", height, cap_height(degrees, overrides is solid), 3)


def oscillating_drop(verdict: Verdict) -> None:
    rayleigh = 2 * math.pi * math.sqrt(1001.2 * 0.0025**3 / (6 * 0.072))
    for scheme in SCHEMES:
        case = "tests/data/oscillating-drop.toml"
        results = run(case, scheme, f"time.scheme={scheme}", "time.end=0.2")
        times, shape = results["time"], results["flattening"]
        zeros = times[1:][shape[1:] * shape[:-1] < 0]
        verdict.near(f"oscillation, {scheme}: period", 2 * np.diff(zeros).mean(), rayleigh, 3)
        kept = shape[times > zeros[-1]].max() / shape[0]
        verdict.between(f"oscillation, {scheme}: amplitude after five periods", kept, 0.8, 1)


def carried_drop(verdict: Verdict) -> None:
    shot = "initial.velocity=['(1 - tanh(60*hypot(x - 0.5, y - 0.5) - 14.4))/2', 0]"
    for scheme in SCHEMES:
        case, choice = "tests/data/carried-drop.toml", f"time.scheme={scheme}"
        results = run(case, scheme, choice)
        verdict.near(f"carried drop, {scheme}: speed", results["drop_velocity_x"][-1], 1, 1)
        least = circularity(results, "drop").min()
        verdict.at_least(f"carried drop, {scheme}: least circularity", least, 0.98)
        paper = run(case, f"paper-{scheme}", choice, "numerics.momentum=paper")
        print(f"     with the paper's inertia its speed ends at {paper['drop_velocity_x'][-1]:.2f}")
        rows = run(case, f"shot-{scheme}", choice, shot).history[1:]
        verdict.at_most(
            f"shot drop, {scheme}: % drift of momentum", 100 * drift(rows, "momentum"), 1
        )


def energy(results: Results) -> np.ndarray:
    """That of the surface included."""
    return results["kinetic_energy"] + results["potential_energy"] + 0.0728 * results["water_area"]


def check_front_and_energy(verdict: Verdict, what: str, results: Results) -> None:
    times, measured = np.array([*FRONT.items()]).T
    front = np.interp(times * FALL_TIME, results["time"], results["front_x"]) / WIDTH
    distance = 100 * abs(front / measured - 1).max()
    verdict.at_most(f"{what}: % from the measured front", distance, 15)
    total = energy(results)
    gain = (total - np.minimum.accumulate(total)).max() / total[0]
    verdict.at_most(f"{what}: greatest rise of energy over the first", gain, 1e-3)


def dam_break(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        what, results = f"dam break, {scheme}", run("dam-break", scheme, f"time.scheme={scheme}")
        beyond = max(1.204 - results["density_min"].min(), results["density_max"].max() - 998.2)
        verdict.at_most(f"{what}: density beyond its bounds", beyond, 1e-9)
        verdict.at_most(f"{what}: drift of volume", drift(results.history, "water_volume"), 1e-8)
        check_limiter(verdict, what, results)
        check_front_and_energy(verdict, what, results)
        if scheme == "bdf2":
            front = (results["time"] / FALL_TIME, results["front_x"] / WIDTH)
            interface_pictures.dam_break(
                results, front, np.array([*FRONT.items()]), energy(results)
            )
    slipping = run("dam-break", "slip", "boundary.default=slip")
    check_front_and_energy(verdict, "dam break between slip walls", slipping)
