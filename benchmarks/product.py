"""Runs Rayleigh-Taylor on Atwood."""

from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import NamedTuple

from validation.product import Results, run

# By dimension: the example, its cells across, and the steps to time.
SIZES = {2: ("rayleigh-taylor-paper", 100, 100), 3: ("rayleigh-taylor-3d", 16, 40)}
ROUNDS = 5


class Comparison(NamedTuple):
    """The median run of each kind, and the median ratio of the second's step to the first's."""

    first: Results
    second: Results
    ratio: float


def first_steps(
    dimension: int,
    scheme: str,
    *overrides: str,
    ranks: int | None = None,
    program: Path | None = None,
) -> Results:
    case, _, steps = SIZES[dimension]
    time = f"time={{ scheme = '{scheme}', step = 0.001, end = {steps / 1000} }}"
    return run(
        case,
        "benchmark",
        time,
        "output={ fields = false, report = false }",
        *overrides,
        ranks=ranks,
        program=program,
    )


def in_turn(
    first: Callable[[], Results], second: Callable[[], Results], *, turns: int = ROUNDS
) -> Comparison:
    """A run this short may fall wholly into a slow minute, and its neighbour mostly does too."""
    rounds = [(first(), second()) for _ in range(turns)]
    a, b = (sorted(runs, key=step_seconds)[turns // 2] for runs in zip(*rounds))
    return Comparison(a, b, median(step_seconds(b) / step_seconds(a) for a, b in rounds))


def step_seconds(results: Results) -> float:
    return float(results.summary["seconds_per_step"])


def iterations(results: Results) -> float:
    stages = results.summary["stages"]
    return float(stages["flow" if "flow" in stages else "momentum"]["mean_iterations"])


def per_unknown(results: Results, key: str) -> float:
    return float(results.summary[key] / results.summary["unknowns"])


def describe(what: str, results: Results) -> None:
    summary = results.summary
    print(
        f"{what}: {step_seconds(results):.4f} s a step, {summary['seconds_total']:.1f} s in all, "
        f"{summary['peak_memory_bytes'] / 1e6:.0f} MB"
    )
    total = sum(stage["seconds"] for stage in summary["stages"].values())
    shares = [
        f"{name} {100 * stage['seconds'] / total:.0f} % ({stage['mean_iterations']:.1f})"
        for name, stage in summary["stages"].items()
    ]
    print(f"     stages (iterations): {', '.join(shares)}", flush=True)
