"""Whole runs beside those of the release, one thread each unless stated."""

import os
import subprocess
from functools import cache
from pathlib import Path
from statistics import median
from unittest.mock import patch

from validation.product import ROOT, Results, run
from validation.sharp import NO_FILES
from validation.verdict import Verdict

from . import overhead
from .product import describe, first_steps, iterations, per_unknown

COMMIT = "8788a08"
HALF_BUBBLE = "tests/data/half-bubble.toml"
MOST_ITERATIONS = 12
COARSE_DROPLET = ("droplet", "mesh.cells=[50, 200]", "time.scheme=bdf2")
SLUMP = ("tests/data/slump.toml",)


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


def compare(verdict: Verdict, name: str, runs: tuple[Results, Results], goal: float) -> None:
    theirs, ours = runs
    describe(f"{name}, the release", theirs)
    describe(name, ours)
    verdict.at_least(f"{name}: times as fast", speed_up(theirs, ours), goal)
    verdict.at_most(f"{name}: iterations of the flow", iterations(ours), MOST_ITERATIONS)
    growth = per_unknown(ours, "peak_memory_bytes") / per_unknown(theirs, "peak_memory_bytes")
    verdict.at_most(f"{name}: memory over the release's", growth, 1)


def check_growth(verdict: Verdict, name: str, coarse: Results, fine: Results) -> None:
    what = f"{name}: growth to {iterations(fine):.1f} iterations at four times the cells"
    verdict.at_most(what, iterations(fine) / iterations(coarse), 1.5)


def yield_stress(verdict: Verdict) -> None:
    """With the default output and numerics."""
    for name, (case, *overrides), finer, goal in (
        ("droplet, 50 x 200, BDF2", COARSE_DROPLET, "mesh.cells=[100, 400]", 6),
        ("slump", SLUMP, "mesh.cells=[320, 64]", 15),
    ):
        theirs, ours = (timed(case, *overrides, is_release=old) for old in (True, False))
        compare(verdict, name, (theirs, ours), goal)
        check_growth(verdict, name, ours, run(case, "finer", *overrides, finer, *NO_FILES))


def full_droplet(verdict: Verdict) -> None:
    """On all cores. Four times its cells would take half an hour, so a quarter of them stand in."""
    theirs = run("droplet", "release", program=program())
    seconds, ours = overhead.timed("droplet")
    overhead.check_share(verdict, "droplet", seconds, ours)
    compare(verdict, "droplet", (theirs, ours), 4)
    coarse = run("droplet", "coarser", "mesh.cells=[100, 400]", *NO_FILES)
    check_growth(verdict, "droplet", coarse, ours)


def memory(verdict: Verdict) -> None:
    """Of the first steps of Rayleigh-Taylor, on all cores."""
    for dimension in (2, 3):
        theirs, ours = (
            per_unknown(first_steps(dimension, "bdf2", program=old), "peak_memory_bytes")
            for old in (program(), None)
        )
        verdict.at_most(f"{dimension}D: bytes per unknown, up to the release's", ours, theirs)
