"""What a run takes outside its steps: set-up, the history, the files and the report."""

import time
from statistics import median

from validation.product import ROOT, Results, command, run
from validation.verdict import Verdict

from .product import step_seconds

# `whole-runs` and `release-droplet` take these.
LONGEST = {"droplet", "rayleigh-taylor-paper"}
# Shorter runs have no goal for the share.
LEAST_SECONDS = 5


def timed(case: str, *overrides: str) -> tuple[float, Results]:
    """The seconds of the whole command, since those of its summary leave out the report."""
    command()
    started = time.perf_counter()
    results = run(case, "benchmark", *overrides)
    return time.perf_counter() - started, results


def check_share(verdict: Verdict, name: str, seconds: float, results: Results) -> None:
    share = 100 * (1 - results.summary["steps"] * step_seconds(results) / seconds)
    verdict.at_most(f"{name}, {seconds:.0f} s: % outside the steps", share, 15)


def examples(verdict: Verdict) -> None:
    for name in sorted({file.stem for file in (ROOT / "examples").glob("*.toml")} - LONGEST):
        seconds, results = timed(name)
        if seconds > LEAST_SECONDS:
            check_share(verdict, name, seconds, results)


def small_run(verdict: Verdict) -> None:
    """A square's pictures have the most pixels."""
    for case, cells in (("rayleigh-taylor", [4, 32]), ("viscous-blob", [16, 8])):
        overrides = (f"mesh.cells={cells}", "time={ end = 1, step = 0.01 }", "output={}")
        for what, more in (("", ()), (" without a report", ("output.report=false",))):
            seconds = median(timed(case, *overrides, *more)[0] for _ in range(5))
            verdict.at_most(f"{case}, 128 cells and 100 steps{what}: seconds", seconds, 0.3)
