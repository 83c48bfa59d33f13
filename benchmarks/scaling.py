"""How Atwood's cost depends on the cells' shape, the threads and the size."""

import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from validation.large_meshes import million_tetrahedra
from validation.product import ROOT, command
from validation.verdict import Verdict

from .peers import CORES
from .product import SIZES, describe, first_steps, per_unknown, step_seconds


def simplices(verdict: Verdict) -> None:
    for dimension in SIZES:
        box, cut = (
            first_steps(dimension, "bdf2", f"mesh.shape={s}") for s in ("tensor", "simplex")
        )
        describe(f"{dimension}D simplices", cut)
        ratio = per_unknown(cut, "seconds_per_step") / per_unknown(box, "seconds_per_step")
        verdict.at_most(f"{dimension}D: cost per unknown of simplices over a box", ratio, 2.5)


def threads(verdict: Verdict) -> None:
    for dimension in SIZES:
        os.environ["RAYON_NUM_THREADS"] = "1"
        alone = step_seconds(first_steps(dimension, "bdf2"))
        os.environ["RAYON_NUM_THREADS"] = str(CORES)
        gain = alone / step_seconds(first_steps(dimension, "bdf2"))
        verdict.at_least(f"{dimension}D: two threads over one", gain, 1.7)


def on_cells(dimension: int, across: int, steps: int) -> list[str]:
    """The step shrinks with the cells, which keeps the Courant number."""
    step = 0.001 * SIZES[dimension][1] / across
    cells = [across, 8 * across, across][:dimension]
    return [f"mesh.cells={cells}", f"time.step={step}", f"time.end={steps * step}"]


def size(verdict: Verdict) -> None:
    for dimension, sizes in ((2, (100, 316)), (3, (16, 35))):
        small, large = (
            first_steps(dimension, "bdf2", *on_cells(dimension, n, 20), runs=1) for n in sizes
        )
        for key in ("seconds_per_step", "peak_memory_bytes"):
            growth = per_unknown(large, key) / per_unknown(small, key)
            verdict.at_most(f"{dimension}D, ten times the cells: {key} per unknown", growth, 1.3)


def largest(verdict: Verdict) -> None:
    results = first_steps(3, "bdf2", *on_cells(3, 46, 3), runs=1)
    describe(f"{results.summary['unknowns']} unknowns", results)
    verdict.at_least("millions of unknowns", results.summary["unknowns"] / 1e6, 20)


def bandwidth() -> float:
    """Bytes per second, of each core adding one array to another that no cache holds."""
    pairs = [(np.ones(1 << 24), np.ones(1 << 24)) for _ in range(CORES)]
    started = time.perf_counter()
    with ThreadPoolExecutor(CORES) as pool:
        for a, b in pairs:
            pool.submit(lambda a, b: all(np.add(a, b, out=b) is b for _ in range(20)), a, b)
    return CORES * 20 * 3 * pairs[0][0].nbytes / (time.perf_counter() - started)


def operator(_: Verdict) -> None:
    summary = first_steps(2, "fractional-step").summary
    # In single precision, per cell: 4 coefficients at 9 points, and 8 unknowns that are read,
    # zeroed and added to.
    moved = 4 * summary["cells"] * (4 * 9 + 3 * 8)
    seconds, rate = summary["seconds_per_application"], bandwidth()
    print(
        f"velocity operator: {1e3 * seconds:.2f} ms for {moved / 1e6:.0f} MB; at "
        f"{rate / 1e9:.0f} GB/s the floor is {1e3 * moved / rate:.2f} ms"
    )


def reading(verdict: Verdict) -> None:
    overrides = ["--set", f"mesh.file={million_tetrahedra()}", "--set", "forces={}"]
    case, started = ROOT / "tests" / "data" / "sudden-weight.toml", time.perf_counter()
    subprocess.run([command(), "check", case, *overrides], check=True, capture_output=True)
    verdict.at_most("seconds to check a million tetrahedra", time.perf_counter() - started, 5)
