"""The cost of a step with one scalar, over that of the same step without it."""

from functools import partial

from validation.product import run
from validation.sharp import NO_FILES
from validation.verdict import Verdict

from .product import describe, in_turn

HEAT = "scalars.T={ initial = 'y', diffusivity = 1e-3, boundary = { ymin = 'y', ymax = 'y' } }"
DYE = "scalars.dye={ initial = 'if(y > 0, 1, 0)' }"
WARM_DROP = (
    "scalars.T={ initial = 'y', capacity = 'rho', conductivity = '0.1 + 10*fraction_liquid' }"
)

# Each case with its overrides, and the scalar that is added.
CASES = {
    "Rayleigh-Taylor with heat": ("rayleigh-taylor", ["mesh.refine=1", "time.end=1.5"], HEAT),
    "the same with a front of dye": ("rayleigh-taylor", ["mesh.refine=1", "time.end=1.5"], DYE),
    "the paper's first steps": ("rayleigh-taylor-paper", ["time.end=0.05"], HEAT),
    "Rayleigh-Taylor in 3D": ("rayleigh-taylor-3d", ["time.end=0.3"], HEAT),
    "the cylinder, on triangles": (
        "cylinder",
        ["time.end=1"],
        HEAT.replace("ymin = 'y', ymax", "default"),
    ),
    "a sharp bubble": (
        "tests/data/half-bubble.toml",
        ["definitions.n=32", "time.end=1"],
        WARM_DROP,
    ),
}


def steps(verdict: Verdict) -> None:
    for name, (case, overrides, scalar) in CASES.items():
        without = partial(run, case, "benchmark", *NO_FILES, *overrides)
        compared = in_turn(without, partial(without, scalar))
        describe(f"{name}, without", compared.first)
        describe(f"{name}, with", compared.second)
        verdict.at_most(f"{name}: with a scalar over without", compared.ratio, 1.25)
