"""Heat and other scalars, against exact solutions and benchmarks."""

import math

import numpy as np

from .accuracy import QUANTITIES, study
from .contrasts import drift
from .gmsh import make_mesh
from .product import SCHEMES, Results
from .product import run as run_any
from .sharp import NO_FILES, SHARP, SIMPLICES
from .verdict import Verdict

DIFFUSE = "interface.method=diffuse"
GRADED = "mesh.grading=[{ center = 4 }, { center = 4 }]"


def run(case: str, label: str, *overrides: str) -> Results:
    return run_any(case, f"scalars-{label}", *NO_FILES, *overrides)


def orders(verdict: Verdict) -> None:
    solid = [
        "mesh={ lower = [0, 0, 0], upper = [1, 1, 1], cells = [2, 2, 2] }",
        "forces={ gravity = [0, '0.5*T - 1', 0], body = ['salt*T', 0, 'salt'] }",
        "exact.velocity=['pulse*sin(y + z)', 'pulse*cos(x - z)', 'pulse*sin(x + 2*y)']",
    ]
    for name, levels, overrides in (("2D", 5, []), ("triangles", 5, [SIMPLICES]), ("3D", 5, solid)):
        for scheme in SCHEMES:
            finest = study("tests/data/two-scalars.toml", scheme, levels, *overrides)[-1]
            least = min(finest[f"order_{quantity}"] for quantity in (*QUANTITIES, "T", "salt"))
            limit = 1.85 if scheme == "bdf2" else 0.85
            verdict.at_least(f"two scalars, {name}, {scheme}: least order", least, limit)


def cavity(verdict: Verdict) -> None:
    for rayleigh, nusselt in ((1e3, 1.118), (1e4, 2.243), (1e5, 4.519), (1e6, 8.825)):
        results = run("heated-cavity", f"{rayleigh:g}", f"definitions.rayleigh={rayleigh}")
        verdict.near(f"cavity, Ra = {rayleigh:g}: Nu", results["cold_T"][-1], nusselt, 0.3)
    verdict.at_most("cavity, Ra = 1e6: seconds", results.summary["seconds_total"], 20)


def blankenbach(verdict: Verdict) -> None:
    for name, contrast, nusselt, speed, percent in (
        ("1a", 1, 4.884409, 42.864947, 0.2),
        ("2a", 1000, 10.066, 480.4334, 1),
    ):
        case = "validation/cases/blankenbach.toml"
        last = run(case, name, f"definitions.contrast={contrast}", GRADED).history[-1]
        verdict.near(f"Blankenbach {name}: Nu", last["top_T"], nusselt, percent)
        rms = math.sqrt(last["speed_squared"])
        verdict.near(f"Blankenbach {name}: RMS velocity", rms, speed, percent)


def conduction(verdict: Verdict) -> None:
    square = make_mesh("tests/meshes/square.geo", 2, size=1 / 64)

    for name, width, mesh in (
        ("quadrilaterals", 0.25, []),
        ("unstructured triangles", 1, [f"mesh={{ file = '{square}' }}"]),
    ):
        for method in (SHARP, DIFFUSE):
            errors = []
            for depth in (0.41, 0.43, 0.45, 0.47):
                overrides = [method, f"definitions.depth={depth}", *mesh]
                flux = run("tests/data/heated-layers.toml", "layers", *overrides)["top_T"][-1]
                errors.append(abs(flux / width * (depth / 100 + 1 - depth) - 1))
            verdict.at_most(
                f"two layers, {name}, {method}: % from the flux", 100 * max(errors), 0.5
            )
    for shape in ("tensor", "simplex"):
        last = run("tests/data/graetz.toml", shape, f"mesh.shape={shape}").history[-1]
        decay = math.log(last["upstream_T"] / last["downstream_T"]) / 20
        verdict.near(f"pipe, {shape}: Nu", decay * 200 / 2, 3.657, 0.5)


def balance(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        results = run("tests/data/heated-channel.toml", scheme, f"time.scheme={scheme}")
        leaving = sum(results[f"{side}_T"][1:] for side in ("inlet", "outlet", "bottom", "top"))
        stored = np.diff(results["heat"]) / results["dt"][1:]
        worst = abs((stored + leaving) / 1000 - 1).max()
        verdict.at_most(f"channel, {scheme}: imbalance over the source", worst, 1e-6)
    for method in (SHARP, DIFFUSE):
        rows = run("tests/data/hot-bubble.toml", "bubble", method).history
        verdict.at_most(f"hot bubble, {method}: drift of heat", drift(rows, "heat"), 1e-9)


def marangoni(verdict: Verdict) -> None:
    """The speed is a mean over a third of a radius, since it varies as the drop crosses cells."""
    for method, cells in ((SHARP, 8), (SHARP, 12), (SHARP, 16), (DIFFUSE, 16)):
        wide = "mesh={ axisymmetric = true, lower = [0, -12], upper = [12, 12] }"
        mesh = [wide, f"mesh.cells=[{3 * cells}, {24 * cells}]", "mesh.grading=[12, 1]"]
        time = f"time={{ end = 35, step = 0.5, cfl = {0.5 if method == SHARP else 0.2} }}"
        results = run("tests/data/marangoni-drop.toml", str(cells), method, *mesh, time)
        early, late = np.interp([10, 35], results["time"], results["drop_center_y"])
        what = f"thermocapillary drop, {method}, {cells} cells per radius: speed"
        verdict.near(what, (late - early) / 25, 0.1 * 2 / 15, 2)
