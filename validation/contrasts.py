"""Large ratios of density and viscosity, with the default numerics."""

from . import pictures
from .product import SCHEMES, Results, Row, run
from .verdict import Verdict


def drift(rows: list[Row], column: str) -> float:
    return max(abs(row[column] / rows[0][column] - 1) for row in rows)


def check_limiter(verdict: Verdict, what: str, results: Results) -> None:
    """Bounds and mass are forced in the end, so only this figure can show a fault in them."""
    limiter = results.summary["limiter"]
    verdict.at_most(f"{what}: limiter's greatest correction", limiter["greatest_correction"], 1e-7)
    verdict.at_most(f"{what}: steps in which its rounds ran out", limiter["unfinished_steps"], 0)


def check_droplet(verdict: Verdict, what: str, results: Results) -> None:
    rows = results.history
    beyond = max(max(1 - row["density_min"], row["density_max"] - 100) for row in rows)
    verdict.at_least(
        f"{what}: time reached in {results.summary['seconds_total']:.0f} s", rows[-1]["time"], 1.5
    )
    verdict.at_most(f"{what}: density beyond [1, 100]", beyond, 1e-9)
    verdict.at_most(f"{what}: relative drift of mass", drift(rows, "mass"), 1e-9)
    check_limiter(verdict, what, results)
    falling = [row for row in rows if row["time"] < 0.6 + 1e-9]
    verdict.at_most(
        f"{what}: relative drift of the droplet's volume", drift(falling, "droplet"), 1e-3
    )
    verdict.between(
        f"{what}: fall by t = 0.6", rows[0]["top_y"] - falling[-1]["top_y"], 0.165, 0.178
    )


def coarse_droplet(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        results = run("droplet", scheme, f"time.scheme={scheme}", "mesh.cells=[50, 200]")
        check_droplet(verdict, f"droplet, 50 x 200, {scheme}", results)


def full_droplet(verdict: Verdict) -> None:
    results = run("droplet", "full")
    check_droplet(verdict, "droplet, 200 x 800", results)
    pictures.snapshots(results, [0, 0.9, 1.15, 1.5], "viscosity", (0, 2), "droplet")


def viscous_blob(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        energy = run("viscous-blob", scheme, f"time.scheme={scheme}").history[-1]["kinetic_energy"]
        verdict.between(f"viscous blob, {scheme}: energy", energy, 0.98 * 0.0661, 1.02 * 0.0661)
        for step in (0.1, 1):
            time = f"time={{ scheme = '{scheme}', step = {step}, end = {60 * step} }}"
            start, *later = (
                row["kinetic_energy"] for row in run("viscous-blob", scheme, time).history
            )
            verdict.at_most(
                f"viscous blob, {scheme}, step {step}: most energy over the first",
                max(later) / start,
                1,
            )


def still_tank(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        for tilt, limit in [(0, 1e-6), (0.3, 0.004)]:
            rows = run(
                "still-tank", scheme, f"time.scheme={scheme}", f"definitions.tilt={tilt}"
            ).history
            speed = max(row["speed_max"] for row in rows)
            verdict.at_most(f"still tank, {scheme}, tilt {tilt}: speed", speed, limit)
        rows = run(
            "still-tank", scheme, f"time.scheme={scheme}", "numerics.density_nodes=velocity"
        ).history
        speed = max(row["speed_max"] for row in rows)
        verdict.at_most(f"still tank, {scheme}, quadratic density: speed", speed, 0.004)
