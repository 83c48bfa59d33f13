"""The Rayleigh-Taylor instability against other programs' results."""

from . import pictures
from .contrasts import check_limiter
from .product import SCHEMES, Results, Row, reference, run
from .verdict import Verdict

COLUMNS = {"kinetic_energy": "kinetic_energy", "spike_y": "spike", "bubble_y": "bubble"}
AS_PRINTED = "numerics={ transport = 'least-squares', viscous = 'imex', balance = false }"


def compare(verdict: Verdict, what: str, results: Results, rows: list[Row]) -> None:
    for ours, theirs in COLUMNS.items():
        difference = max(abs(results.at(row["time"])[ours] / row[theirs] - 1) for row in rows)
        verdict.at_most(f"{what}: % from DOLFINx in {theirs}", 100 * difference, 0.2)


def coarse(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        time = f"time={{ scheme = '{scheme}', step = 0.005, end = 1.4 }}"
        results = run("rayleigh-taylor-paper", scheme, AS_PRINTED, time, "mesh.cells=[40, 320]")
        compare(verdict, f"40 x 320, {scheme}", results, reference("rayleigh-taylor-40", scheme))


def in_three_dimensions(verdict: Verdict) -> None:
    rows = reference("rayleigh-taylor-3d")
    end = f"time.end={rows[-1]['time']}"
    results = run("rayleigh-taylor-3d", "bdf2", AS_PRINTED, end, "output.fields=false")
    compare(verdict, "16 x 128 x 16, bdf2", results, rows)


def full_size(verdict: Verdict) -> None:
    results = run("rayleigh-taylor-paper", "default")
    limit = reference("rayleigh-taylor-limit")
    for name in ("spike", "bubble"):
        error = max(abs(results.at(row["time"])[f"{name}_y"] - row[name]) for row in limit)
        verdict.at_most(f"100 x 800: distance of the {name} from the limit", error, 0.005)
    verdict.at_most("100 x 800: steps with the full stress", results.summary["implicit_steps"], 0)
    check_limiter(verdict, "100 x 800", results)
    print(f"     {results.summary['seconds_total']:.0f} s")
    times = [0, 1.4, 2.1, 2.45, 2.8, 3.15]
    pictures.snapshots(results, times, "density", (-1.1, 0.8), "rayleigh-taylor")
    pictures.heights(results, limit)
