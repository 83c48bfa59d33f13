"""Atwood against DOLFINx on the same discretisation, and against OpenFOAM at equal accuracy."""

from functools import partial

from validation.product import Row, reference, run
from validation.rayleigh_taylor import AS_PRINTED
from validation.verdict import Verdict

from . import peers
from .product import SIZES, describe, first_steps, in_turn, per_unknown, step_seconds

# The quickest settings found that are as accurate as OpenFOAM.
QUICKEST = [
    "mesh.cells=[24, 192]",
    "time.step=0.01",
    "numerics={ density_nodes = 'velocity', transport = 'least-squares' }",
]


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


def equal_accuracy(verdict: Verdict) -> None:
    ours = run("rayleigh-taylor", "quickest", *QUICKEST)
    bounded = run("rayleigh-taylor", "bounded", *QUICKEST, "numerics.transport=bounded")
    theirs = peers.openfoam()
    describe("Atwood", ours)
    describe(f"Atwood, bounded, within {height_error(bounded.history, '_y'):.4f}", bounded)
    print(
        f"OpenFOAM: {theirs.seconds:.0f} s, within {height_error(theirs.rows, ''):.4f}, "
        f"{theirs.peak_memory_bytes / 1e6:.0f} MB on a rank"
    )
    verdict.at_most("distance of the heights", height_error(ours.history, "_y"), 0.0033)
    verdict.at_least(
        "times as fast as OpenFOAM", theirs.seconds / ours.summary["seconds_total"], 20
    )


def whole_runs(verdict: Verdict) -> None:
    theirs = 3150 * peers.dolfinx("bdf2", 2, 100, 100).seconds
    print(f"DOLFINx, 3,150 times its step: {theirs:.0f} s")
    for case in ("rayleigh-taylor-paper", "droplet"):
        ours = run(case, "benchmark")
        describe(case, ours)
        verdict.at_least(f"{case}: times as fast", theirs / ours.summary["seconds_total"], 7)
