"""Atwood against DOLFINx on the same discretisation, and against OpenFOAM at equal accuracy."""

import math
from functools import partial

from validation.product import Results, Row, reference, run
from validation.rayleigh_taylor import AS_PRINTED
from validation.verdict import Verdict

from . import overhead, peers
from .product import SIZES, describe, first_steps, in_turn, per_unknown, step_seconds

# The cells across that are tried against OpenFOAM, each about a quarter more than the one before.
WIDTHS = (16, 20, 25, 32, 40, 50, 64, 80, 100, 125, 160)


def steps(verdict: Verdict) -> None:
    for dimension, (_, cells, count) in SIZES.items():
        for scheme, agreement in [("bdf2", 0.2), ("fractional-step", 1)]:
            what = f"{dimension}D, {scheme}"
            usual = partial(first_steps, dimension, scheme)
            ours, default, extra = in_turn(partial(usual, AS_PRINTED), usual)
            theirs = peers.dolfinx(scheme, dimension, cells, count)
            describe(f"{what}, as printed", ours)
            describe(f"{what}, default numerics", default)
            megabytes = theirs.peak_memory_bytes / 1e6
            print(f"{what}, DOLFINx: {theirs.seconds:.3f} s a step, {megabytes:.0f} MB on a rank")

            energies = ours.history[-1]["kinetic_energy"] / theirs.rows[-1]["kinetic_energy"]
            verdict.at_most(f"{what}: % apart in energy", 100 * abs(energies - 1), agreement)
            verdict.at_least(f"{what}: times as fast", theirs.seconds / step_seconds(ours), 10)
            if scheme == "fractional-step":
                ratio = theirs.seconds / step_seconds(default)
                verdict.at_least(f"{what}, default numerics: times as fast", ratio, 10)
            verdict.at_most(f"{what}: default over printed numerics", extra, 1.5)
            for name, results in (("printed", ours), ("default", default)):
                memory, limit = per_unknown(results, "peak_memory_bytes"), [350, 500][dimension - 2]
                verdict.at_most(f"{what}, {name}: bytes per unknown", memory, limit)


def height_error(rows: list[Row], suffix: str) -> float:
    """The greatest distance of the spike or the bubble from the limit of fine meshes."""
    at = {round(row["time"], 6): row for row in rows}
    return max(
        abs(at[limit["time"]][name + suffix] - limit[name])
        for limit in reference("rayleigh-taylor-limit")
        for name in ("spike", "bubble")
    )


def as_accurate(error: float, *overrides: str) -> Results | None:
    """The run on the coarsest mesh that meets the error, along with the next two finer ones."""
    passing: list[Results] = []
    for width in WIDTHS:
        # The fastest fluid crosses about half a cell in a step, and steps meet the nine times.
        step = 0.35 / math.ceil(1.4 * width)
        mesh = [f"mesh.cells=[{width}, {8 * width}]", f"time.step={step}"]
        results = run("rayleigh-taylor", "equal-accuracy", *mesh, *overrides)
        found = height_error(results.history, "_y")
        describe(f"Atwood, {width} x {8 * width}, within {found:.4f}", results)
        passing = [*passing, results] if found <= error else []
        if len(passing) == 3:
            return passing[0]
    return None


def equal_accuracy(verdict: Verdict) -> None:
    """With the default numerics, but for a quadratic density."""
    theirs = peers.openfoam()
    error, megabytes = height_error(theirs.rows, ""), theirs.peak_memory_bytes / 1e6
    print(f"OpenFOAM: {theirs.seconds:.0f} s, within {error:.4f}, {megabytes:.0f} MB on a rank")
    ours = as_accurate(error, "numerics.density_nodes=velocity")
    seconds = ours.summary["seconds_total"] if ours else math.inf
    verdict.at_least("times as fast as OpenFOAM", theirs.seconds / seconds, 30)


def whole_run(verdict: Verdict) -> None:
    theirs = 3150 * peers.dolfinx("bdf2", 2, 100, 100).seconds
    print(f"DOLFINx, 3,150 times its step: {theirs:.0f} s")
    seconds, ours = overhead.timed("rayleigh-taylor-paper")
    describe("rayleigh-taylor-paper", ours)
    verdict.at_least("Rayleigh-Taylor: times as fast", theirs / ours.summary["seconds_total"], 12)
    overhead.check_share(verdict, "rayleigh-taylor-paper", seconds, ours)
