"""Errors and orders against exact solutions."""

from . import pictures
from .product import SCHEMES, Row, converge, reference
from .verdict import Verdict

QUANTITIES = ["density", "velocity", "velocity_gradient", "pressure"]


def study(case: str, scheme: str, levels: int, *overrides: str) -> list[Row]:
    return converge(case, scheme, levels, f"time.scheme={scheme}", *overrides)


def check_errors(verdict: Verdict, case: str, scheme: str, rows: list[Row]) -> None:
    pairs = list(zip(rows, reference(case, scheme)))
    ratios = [
        ours[f"error_{q}"] / theirs[f"error_{q}"] for ours, theirs in pairs for q in QUANTITIES
    ]
    difference = 100 * max(abs(ratio - 1) for ratio in ratios)
    verdict.at_most(f"{case}, {scheme}: % from the reference errors", difference, 3)


def check_orders(verdict: Verdict, case: str, scheme: str, rows: list[Row]) -> None:
    least = min(rows[-1][f"order_{quantity}"] for quantity in QUANTITIES)
    verdict.at_least(f"{case}, {scheme}: least order", least, 1.85 if scheme == "bdf2" else 0.85)


def swirl(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        rows = study("swirl", scheme, 4)
        check_errors(verdict, "swirl", scheme, rows)
        check_orders(verdict, "swirl", scheme, rows)


def swirl_default(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        check_orders(
            verdict, "swirl, default numerics", scheme, study("swirl", scheme, 4, "numerics={}")
        )


def swirl_adaptive(verdict: Verdict) -> None:
    pulse = "(1.2 + sin(5*t))"
    velocity = [f"sin(pi*x)^2*sin(2*pi*y)*{pulse}", f"-sin(2*pi*x)*sin(pi*y)^2*{pulse}"]
    steps = ["time.end=1", "time.step=0.05", "time.cfl=0.5", "output.interval=1", "mesh.refine=1"]
    for scheme in SCHEMES:
        rows = study("swirl", scheme, 4, f"exact.velocity={velocity}", *steps)
        check_orders(verdict, "swirl, adaptive steps", scheme, rows)


def convergence(verdict: Verdict) -> None:
    studies = {scheme: study("convergence", scheme, 6) for scheme in SCHEMES}
    for scheme, rows in studies.items():
        check_errors(verdict, "convergence", scheme, rows)
        check_orders(verdict, "convergence", scheme, rows)
    pictures.errors(studies, QUANTITIES)


def waves(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        check_orders(verdict, "waves", scheme, study("waves", scheme, 4))


def swirl_3d(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        check_orders(verdict, "swirl-3d", scheme, study("swirl-3d", scheme, 3))
