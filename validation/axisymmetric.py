"""Axisymmetric flows of one fluid, against exact solutions."""

import math

from .accuracy import QUANTITIES, check_orders, study
from .gmsh import make_mesh
from .product import SCHEMES, Results
from .product import run as run_any
from .sharp import NO_FILES, SIMPLICES
from .verdict import Verdict

RING = "tests/data/swirling-ring.toml"


def run(case: str, label: str, *overrides: str) -> Results:
    """`case` is one of tests/data, unless it is a path."""
    file = case if "/" in case else f"tests/data/{case}.toml"
    return run_any(file, f"axisymmetric-{label}", *NO_FILES, *overrides)


def section(geometry: str, has_swirl: bool = False, scale: float = 1, **numbers: float) -> str:
    """The override for an axisymmetric mesh from a script of tests/meshes."""
    file = make_mesh(f"tests/meshes/{geometry}.geo", 2, **numbers)
    swirl = str(has_swirl).lower()
    return f"mesh={{ file = '{file}', scale = {scale}, axisymmetric = true, swirl = {swirl} }}"


def orders(verdict: Verdict) -> None:
    paper = "numerics={ transport = 'galerkin', viscous = 'imex', balance = false }"
    for name, overrides in {
        "quadrilaterals": [],
        "quadrilaterals, the paper's numerics": [paper],
        "triangles": [SIMPLICES],
        "unstructured triangles": [section("square", has_swirl=True, size=1 / 8)],
    }.items():
        for scheme in SCHEMES:
            check_orders(verdict, f"ring, {name}", scheme, study(RING, scheme, 5, *overrides))


def pipes(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        for name, overrides in {
            "quadrilaterals": [],
            "triangles": [SIMPLICES],
            "triangles, consistent inertia": [SIMPLICES, "numerics.momentum=consistent"],
        }.items():
            flow = run("round-pipe", scheme, f"time.scheme={scheme}", *overrides)
            error = max(flow[f"error_{quantity}"].max() for quantity in QUANTITIES)
            verdict.at_most(f"Hagen-Poiseuille, {scheme}, {name}: error", error, 1e-9)
        for plug in (0.2, 0.4, 0.6):
            flow = run("plug-in-pipe", scheme, f"time.scheme={scheme}", f"definitions.plug={plug}")
            law = math.pi / 4 * (1 - 4 * plug / 3 + plug**4 / 3)
            what = f"Buckingham-Reiner, {scheme}, plug of {plug}"
            verdict.near(what, flow["flow_rate"][-1], law, 0.2)


def creeping(verdict: Verdict) -> None:
    for name, quadrilaterals in (("triangles", 0), ("quadrilaterals", 1)):
        mesh = section("spheres", size=0.1, quadrilaterals=quadrilaterals)
        drag = run("sphere-in-vessel", name, mesh)["drag_y"][-1]
        verdict.near(f"sphere, {name}: drag over Stokes's", -drag / (6 * math.pi), 7.2941, 0.1)
    per_length = 4 * math.pi * 5 * 3 * 4 / (4 - 1)
    for shape in ("tensor", "simplex"):
        last = run("couette-cell", shape, f"mesh.shape={shape}").history[-1]
        verdict.near(f"Couette, {shape}: inner torque", last["inner"] / 0.5, -per_length, 0.1)
        verdict.near(f"Couette, {shape}: outer torque", last["outer"] / 0.5, per_length, 0.1)
