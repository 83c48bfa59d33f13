"""Steady flows of non-Newtonian and layered fluids."""

import math
from collections.abc import Callable

import numpy as np

from .product import SCHEMES, Results, read_rows, run
from .verdict import Verdict

Profile = Callable[[np.ndarray], np.ndarray]

HERSCHEL_BULKLEY = (
    "fluid.viscosity={ model = 'herschel-bulkley', consistency = 1, index = 'n', "
    "yield_stress = 'limit', regularization = 2000, max_viscosity = 1e4 }"
)
POWER_LAW = (
    "fluid.viscosity={ model = 'power-law', consistency = 1, index = 'n', "
    "min_viscosity = 1e-3, max_viscosity = 1e3 }"
)

# Peak stream function by Bingham number, interpolated in the curve of Vola, Boscardin and Latché
# (2003) as digitised in comphy-lab/basilisk-C.
VOLA = {2: 0.07797, 5: 0.06289}


def last_line(results: Results, name: str) -> tuple[np.ndarray, np.ndarray]:
    """y and the velocity along x at the end."""
    rows = read_rows(results.folder / f"{name}.csv")
    rows = [row for row in rows if row["time"] == rows[-1]["time"]]
    return np.array([row["y"] for row in rows]), np.array([row["velocity_x"] for row in rows])


def compare(
    verdict: Verdict, what: str, case: str, profile: Profile, limit: float, *overrides: str
) -> None:
    for scheme in SCHEMES:
        results = run(case, scheme, f"time.scheme={scheme}", "output.fields=false", *overrides)
        y, velocity = last_line(results, "profile")
        error = np.abs(velocity - profile(y)).max() / profile(y).max()
        verdict.at_most(f"{what}, {scheme}: largest error in % of the peak", 100 * error, limit)


def channel(index: float, yield_stress: float) -> Profile:
    power = 1 + 1 / index
    return lambda y: (
        ((1 - yield_stress) ** power - np.maximum(abs(y) - yield_stress, 0) ** power) / power
    )


def two_layers(y: np.ndarray) -> np.ndarray:
    return np.where(y < 0.5, y * (13 / 44 - y / 2), (1 - y) * (9 / 44 + y / 2) / 10)


def bagnold(y: np.ndarray) -> np.ndarray:
    friction = math.tan(0.43)
    number = 0.279 * (friction - 0.38) / (0.64 - friction)
    return 2 / 3 * number / 0.04 * math.sqrt(math.cos(0.43)) * (1 - (1 - y) ** 1.5)


def profiles(verdict: Verdict) -> None:
    fluids: list[tuple[str, float, float, list[str]]] = [
        ("Bingham", 1, 0.3, []),
        ("Herschel-Bulkley", 0.6, 0.3, [HERSCHEL_BULKLEY]),
        ("power law 0.5", 0.5, 0, [POWER_LAW]),
        ("power law 1.5", 1.5, 0, [POWER_LAW]),
    ]
    for what, index, stress, model in fluids:
        values = [f"definitions.n={index}", f"definitions.limit={stress}"]
        compare(
            verdict,
            what,
            "tests/data/yield-channel.toml",
            channel(index, stress),
            1,
            *values,
            *model,
        )
    compare(verdict, "two layers", "tests/data/two-layers.toml", two_layers, 1)
    compare(verdict, "Bagnold", "granular-slope", bagnold, 2)


def cavity(verdict: Verdict) -> None:
    """Creeping flow is symmetric, so the stream function peaks on the centre line."""
    for number, published in VOLA.items():
        results = run("bingham-cavity", f"{number}", f"definitions.bingham_number={number}")
        y, velocity = last_line(results, "centre")
        peak = np.abs(np.cumsum((velocity[1:] + velocity[:-1]) / 2 * np.diff(y))).max()
        what = f"Bingham cavity, Bn = {number}: peak {peak:.5f}, % from {published}"
        verdict.at_most(what, 100 * abs(peak / published - 1), 3)
