"""Whole runs beside those of the release, one thread each."""

import os
import subprocess
from functools import cache
from pathlib import Path
from statistics import median
from unittest.mock import patch

from validation.product import ROOT, Results, run
from validation.sharp import NO_FILES
from validation.verdict import Verdict

from .product import describe

COMMIT = "8788a08"
HALF_BUBBLE = "tests/data/half-bubble.toml"
MOST_ITERATIONS = 12


@cache
def program() -> Path:
    """The program that ATWOOD_RELEASE names, or else a build of that commit."""
    if "ATWOOD_RELEASE" in os.environ:
        return Path(os.environ["ATWOOD_RELEASE"]).resolve()
    folder = ROOT / "target" / COMMIT
    if not folder.exists():
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", COMMIT], cwd=folder, check=True)
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=folder, check=True)
    return folder / "target" / "release" / "atwood"


def timed(case: str, *overrides: str, is_release: bool = False) -> Results:
    with patch.dict(os.environ, RAYON_NUM_THREADS="1"):
        label = "release" if is_release else "benchmark"
        return run(case, label, *overrides, program=program() if is_release else None)


def speed_up(theirs: Results, ours: Results) -> float:
    return float(theirs.summary["seconds_total"] / ours.summary["seconds_total"])


def bubble(verdict: Verdict) -> None:
    """The release's diffuse interface needs the finer mesh, and is less accurate even so."""
    ratios = [
        speed_up(
            timed(HALF_BUBBLE, "definitions.n=32", *NO_FILES, is_release=True),
            timed(HALF_BUBBLE, "time={ end = 3, step = 0.03 }", *NO_FILES),
        )
        for _ in range(3)
    ]
    verdict.at_least("bubble: times as fast", median(ratios), 20)


def yield_stress(verdict: Verdict) -> None:
    """With the default output and numerics."""
    for name, case, overrides, goal in (
        ("droplet, 50 x 200, BDF2", "droplet", ["mesh.cells=[50, 200]", "time.scheme=bdf2"], 6),
        ("slump", "tests/data/slump.toml", [], 15),
    ):
        theirs, ours = (timed(case, *overrides, is_release=old) for old in (True, False))
        describe(f"{name}, the release", theirs)
        describe(name, ours)
        verdict.at_least(f"{name}: times as fast", speed_up(theirs, ours), goal)
        iterations = ours.summary["stages"]["flow"]["mean_iterations"]
        verdict.at_most(f"{name}: iterations of the flow", iterations, MOST_ITERATIONS)
