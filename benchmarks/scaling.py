"""How Atwood's cost depends on the cells' shape, the threads and the size."""

import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from validation.large_meshes import million_tetrahedra
from validation.product import RESULTS, ROOT, Results, command, run
from validation.verdict import Verdict

from .peers import CORES
from .product import SIZES, describe, first_steps, in_turn, per_unknown


def simplices(verdict: Verdict) -> None:
    for dimension in SIZES:
        box = partial(first_steps, dimension, "bdf2")
        _, cut, ratio = in_turn(box, partial(box, "mesh.shape=simplex"))
        describe(f"{dimension}D simplices", cut)
        # Cutting the cells adds no unknown.
        verdict.at_most(f"{dimension}D: cost per unknown of simplices over a box", ratio, 2.5)


def on_threads(dimension: int, count: int) -> Results:
    os.environ["RAYON_NUM_THREADS"] = str(count)
    results = first_steps(dimension, "bdf2")
    os.environ["RAYON_NUM_THREADS"] = str(CORES)
    return results


def interface(_: Verdict) -> None:
    """The same two fluids and the same steps, with and without an interface and its tension."""
    ball = "initial.region.gas='0.25 - hypot(x - 0.5, y - 0.5, z)'"
    solid = "mesh={ lower = [0, 0, 0], upper = [1, 2, 0.5], cells = [32, 64, 16] }"
    steps = "time={{ step = 0.002, end = {} }}".format
    sizes = {2: [steps(0.2)], 3: [steps(0.04), solid, ball, "forces.gravity=[0, -0.98, 0]"]}
    bubble = "tests/data/diffuse-bubble.toml"
    table = '[interface]\nmethod = "diffuse"\nsurface_tension = 24.5\n'
    mixing = RESULTS / "mixing-bubble.toml"
    RESULTS.mkdir(parents=True, exist_ok=True)
    mixing.write_text((ROOT / bubble).read_text().replace(table, ""))
    for dimension, overrides in sizes.items():
        without, with_it = (
            partial(run, case, "benchmark", "output={ fields = false, report = false }", *overrides)
            for case in (str(mixing), bubble)
        )
        compared = in_turn(without, with_it)
        describe(f"bubble, {dimension}D", compared.second)
        memory = [
            results.summary["peak_memory_bytes"] for results in (compared.first, compared.second)
        ]
        print(
            f"     over no interface: time {compared.ratio:.2f}, memory {memory[1] / memory[0]:.2f}"
        )


def threads(verdict: Verdict) -> None:
    for dimension in SIZES:
        gain = in_turn(partial(on_threads, dimension, CORES), partial(on_threads, dimension, 1))
        verdict.at_least(f"{dimension}D: two threads over one", gain.ratio, 1.7)


def on_cells(dimension: int, across: int, steps: int) -> list[str]:
    """The step shrinks with the cells, which keeps the Courant number."""
    step = 0.001 * SIZES[dimension][1] / across
    cells = [across, 8 * across, across][:dimension]
    return [f"mesh.cells={cells}", f"time.step={step}", f"time.end={steps * step}"]


def size(verdict: Verdict) -> None:
    for dimension, sizes in ((2, (100, 316)), (3, (16, 35))):
        runs = (partial(first_steps, dimension, "bdf2", *on_cells(dimension, n, 20)) for n in sizes)
        small, large, slower = in_turn(*runs)
        more = large.summary["unknowns"] / small.summary["unknowns"]
        memory = per_unknown(large, "peak_memory_bytes") / per_unknown(small, "peak_memory_bytes")
        for what, growth in (("time", slower / more), ("memory", memory)):
            verdict.at_most(f"{dimension}D, ten times the cells: {what} per unknown", growth, 1.3)


def largest(verdict: Verdict) -> None:
    results = first_steps(3, "bdf2", *on_cells(3, 46, 3))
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
