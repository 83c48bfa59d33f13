"""The default accuracy of the solves, against the error of the time steps."""

import re
import tomllib

import numpy as np

from .product import ROOT, Results, run
from .verdict import Verdict

NO_FILES = ("output.fields=false", "output.report=false")
TIGHT = "numerics.tolerance=1e-11"
NEGLIGIBLE = 1e-5
# Flows that break count up to their impact.
IMPACTS = {"dam-break": 0.25, "dripping-tap": 0.18, "droplet": 0.9, "splash": 0.002}
# `still-tank` has no motion to compare, and a check of its own.
AT_REST = {"still-tank"}
LARGE = ["droplet", "merging-bubbles", "rayleigh-taylor-3d", "rayleigh-taylor-paper"]


def distance(found: Results, expected: Results, monitors: list[str]) -> float:
    """The largest difference in the kinetic energy or a monitor, over its peak, at the times that
    both runs have. A vector's components share their peak, since symmetry may make one zero."""
    ours, theirs = (np.round(results["time"], 9) for results in (found, expected))
    _, here, there = np.intersect1d(ours, theirs, return_indices=True)
    quantities: dict[str, list[str]] = {}
    for column in {column for row in expected.history for column in row}:
        if column == "kinetic_energy" or any(re.match(f"{name}(_|$)", column) for name in monitors):
            quantities.setdefault(re.sub("_[xyz]$", "", column), []).append(column)
    distances = []
    for columns in quantities.values():
        a, b = (np.array([results[column] for column in columns]) for results in (found, expected))
        peak = np.nanmax(abs(b))
        distances.append(np.nanmax(abs(a[:, here] - b[:, there])) / peak if peak > 0 else 0)
    return float(max(distances))


def compare(verdict: Verdict, example: str) -> None:
    case = tomllib.loads((ROOT / "examples" / f"{example}.toml").read_text())
    common = [*NO_FILES, *([f"time.end={IMPACTS[example]}"] if example in IMPACTS else [])]
    monitors = list(case.get("monitors", {}))
    tight = run(example, "tight", *common, TIGHT)
    found = distance(run(example, "default", *common), tight, monitors)
    limit = NEGLIGIBLE
    if found >= NEGLIGIBLE:
        halves = [f"time.{k}={case['time'][k] / 2}" for k in ("step", "cfl") if k in case["time"]]
        limit = max(limit, distance(run(example, "halved", *common, *halves), tight, monitors) / 10)
    verdict.at_most(f"{example}: distance from a tolerance of 1e-11", found, limit)


def small_examples(verdict: Verdict) -> None:
    for file in sorted((ROOT / "examples").glob("*.toml")):
        if file.stem not in {*AT_REST, *LARGE}:
            compare(verdict, file.stem)


def large_examples(verdict: Verdict) -> None:
    for example in LARGE:
        compare(verdict, example)
