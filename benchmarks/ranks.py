"""What several ranks gain, hold and send. These need Open MPI and hypre."""

import math
import os
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from validation.product import Results, run
from validation.verdict import Verdict

from .product import describe, first_steps, in_turn, step_seconds
from .scaling import on_cells

# Assumed for the model: the seconds that a message takes, and one rank's bytes per second.
LATENCY, BANDWIDTH = 2e-6, 1e9
# Cells along each edge of a rank's cube.
EDGE = 16


def speed(verdict: Verdict) -> None:
    """Two ranks go at the pace of the slower core, so this takes more turns than other parts."""
    for scheme in ("bdf2", "fractional-step"):
        on = partial(first_steps, 3, scheme)
        two, one, gain = in_turn(partial(on, ranks=2), partial(on, ranks=1), turns=11)
        describe(f"{scheme}, one rank", one)
        describe(f"{scheme}, two ranks", two)
        verdict.at_least(f"3D, {scheme}: two ranks over one", gain, 1.7)


def memory(verdict: Verdict) -> None:
    """With field files, the report and a checkpoint."""
    one, four = (
        run("rayleigh-taylor-3d", "benchmark", *on_cells(3, 32, 5), ranks=ranks).summary[
            "peak_memory_bytes"
        ]
        for ranks in (None, 4)
    )
    print(
        f"32 x 256 x 32 cells: {one / 1e6:.0f} MB alone, {four / 1e6:.0f} MB on each of four ranks"
    )
    verdict.at_most("the largest of four ranks, in % of one process", 100 * four / one, 35)


def on_cube(side: int, steps: int, edge: int = EDGE) -> Results:
    """Rayleigh-Taylor on side³ ranks, at the same Courant number for any."""
    cells, step = side * edge, 0.016 / (side * edge)
    box = f"mesh={{ lower = [0, -0.25, 0], upper = [0.5, 0.25, 0.5], cells = {[cells] * 3} }}"
    time = f"time={{ step = {step}, end = {steps * step} }}"
    return first_steps(3, "bdf2", box, time, "monitors={}", ranks=side**3)


def traffic(side: int, steps: int) -> tuple[np.ndarray, float]:
    """Each rank's messages, bytes and reductions, hypre's included, and all iterations."""
    with TemporaryDirectory() as folder:
        settings = {"enable": "2", "enable_output": "3", "filename": f"{folder}/rank"}
        with patch.dict(
            os.environ, {f"OMPI_MCA_pml_monitoring_{k}": v for k, v in settings.items()}
        ):
            stages = on_cube(side, steps).summary["stages"].values()
        counts = np.zeros((side**3, 3))
        for file in Path(folder).iterdir():
            rank = int(file.suffixes[0][1:])
            for words in map(str.split, file.read_text().splitlines()):
                match words:
                    case ["E", _, _, size, "bytes", messages, *_]:
                        counts[rank] += [int(messages), int(size), 0]
                    case ["A2A", _, _, "bytes", reductions, *_]:
                        counts[rank] += [0, 0, int(reductions)]
    return counts, steps * sum(stage["mean_iterations"] for stage in stages)


def weak_scaling(_: Verdict) -> None:
    """Counts for the busiest rank in steps 11 to 20, and the model that follows from them."""
    sides, measured = (2, 3, 4), []
    for side in sides:
        (early, before), (late, after) = traffic(side, 10), traffic(side, 20)
        measured.append([*(late - early).max(axis=0) / 10, (after - before) / 10])
        messages, size, reductions, iterations = measured[-1]
        print(
            f"{side**3} ranks, a step: {messages:.0f} messages, {size / 1e6:.1f} MB, "
            f"{reductions:.0f} reductions, {iterations:.1f} iterations",
            flush=True,
        )
    # From 27 ranks on, some have all their neighbours. What still grows is multigrid's depth.
    few, many = np.array(measured[1]), np.array(measured[2])
    per_doubling = np.maximum(many - few, 0) / math.log2(64 / 27)
    for edge in (EDGE, 2 * EDGE):
        alone = step_seconds(on_cube(1, 20, edge))
        for ranks in (64, 216, 1000):
            messages, size, reductions, iterations = many + per_doubling * math.log2(ranks / 64)
            work = alone * (1 + 1 / edge) ** 3 * iterations / few[3]
            waiting = LATENCY * (messages + reductions * math.log2(ranks))
            sending = size * (edge / EDGE) ** 2 / BANDWIDTH
            print(
                f"model, {edge}³ cells on each of {ranks} ranks: {1e3 * work:.0f} ms of work for "
                f"{1e3 * alone:.0f} alone, {1e3 * waiting:.1f} of latency, {1e3 * sending:.1f} of "
                f"sending; efficiency {100 * alone / (work + waiting + sending):.0f} %"
            )
