"""Two fluids beside interFoam: error against time for Hysing's first bubble, and the dam break."""

import os
from statistics import median
from unittest.mock import patch

import numpy as np

from validation.product import run
from validation.sharp import NO_FILES, bubble_errors, errors_of
from validation.verdict import Verdict

from . import inter_foam
from .product import describe

# The sharp interface needs no capillary limit. With a step of 0.04, the error in the centre
# would exceed 0.001.
TIMES = {
    "sharp": "time={ end = 3, step = 0.03 }",
    "diffuse": "time={ end = 3, step = 0.02, cfl = 0.5 }",
}


def report(what: str, cells: int, seconds: float, errors: tuple[float, float]) -> None:
    size = f"{cells} x {4 * cells}"
    print(f"{what}, {size}: {seconds:.2f} s, centre {errors[0]:.4f}, velocity {errors[1]:.2f} %")


def atwood(method: str, cells: int) -> None:
    """Reports the median seconds of three runs on one thread."""
    settings = (f"interface.method={method}", f"definitions.n={cells}", TIMES[method], *NO_FILES)
    with patch.dict(os.environ, RAYON_NUM_THREADS="1"):
        runs = [run("tests/data/half-bubble.toml", "benchmark", *settings) for _ in range(3)]
    seconds = median(float(results.summary["seconds_total"]) for results in runs)
    report(method, cells, seconds, errors_of(1, runs[0]))


def bubble(_: Verdict) -> None:
    """Prints a table. `release-bubble` has the goal for the speed."""
    for method, sizes in (("sharp", (8, 12, 16)), ("diffuse", (16, 32))):
        for cells in sizes:
            atwood(method, cells)
    for cells in (16, 32, 64):
        theirs = inter_foam.bubble(cells)
        curves = (np.array([row[k] for row in theirs.rows]) for k in ("time", "center", "velocity"))
        report("interFoam", cells, theirs.seconds, bubble_errors(1, *curves))


def dam_break(verdict: Verdict) -> None:
    """The example with its output, on the same cells and one core each."""
    theirs = inter_foam.dam_break()
    with patch.dict(os.environ, RAYON_NUM_THREADS="1"):
        ours = run("dam-break", "benchmark")
    describe("dam break", ours)
    their_front = next(row["front"] for row in theirs.rows if row["time"] == 0.2)
    front = np.interp(0.2, ours["time"], ours["front_x"])
    print(f"interFoam: {theirs.seconds:.1f} s, front at t = 0.2 {their_front:.3f} for {front:.3f}")
    verdict.at_least("dam break: times as fast", theirs.seconds / ours.summary["seconds_total"], 4)
