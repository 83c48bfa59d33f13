"""The cost of an axisymmetric step, over that of a plane one on the same cells."""

from functools import partial

from validation.product import run
from validation.sharp import NO_FILES
from validation.verdict import Verdict

from .product import describe, in_turn

# The overrides of each case, its gravity, and its angular velocity with swirl.
CASES = {
    "Rayleigh-Taylor": ("rayleigh-taylor-paper", ["time.end=0.05"], 1, 0.5),
    "the same with the fractional step": (
        "rayleigh-taylor-paper",
        ["time.end=0.05", "time.scheme=fractional-step"],
        1,
        0.5,
    ),
    "the same on triangles": (
        "rayleigh-taylor-paper",
        ["time.end=0.05", "mesh.shape=simplex", "mesh.cells=[50, 400]"],
        1,
        0.5,
    ),
    "a sharp bubble": (
        "tests/data/half-bubble.toml",
        ["definitions.n=32", "time={ end = 0.6, step = 0.01 }"],
        0.98,
        0.5,
    ),
}


def steps(verdict: Verdict) -> None:
    for name, (case, overrides, gravity, spin) in CASES.items():
        plane = partial(run, case, "benchmark", *NO_FILES, *overrides)
        axisymmetric = partial(plane, "mesh.axisymmetric=true")
        turning = [f"forces.gravity=[0, {-gravity}, 0]", f"initial.velocity=[0, 0, '{spin}*x']"]
        swirling = partial(axisymmetric, "mesh.swirl=true", *turning)
        for what, other, limit in (("axisymmetric", axisymmetric, 1.3), ("swirl", swirling, 1.8)):
            compared = in_turn(plane, other)
            describe(f"{name}, plane", compared.first)
            describe(f"{name}, {what}", compared.second)
            verdict.at_most(f"{name}: {what} over plane", compared.ratio, limit)
