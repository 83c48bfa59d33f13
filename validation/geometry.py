"""Flows on Gmsh meshes: orders, the benchmarks of Schäfer and Turek, the cavity and the pipe."""

import math

import numpy as np

from . import mesh_pictures
from .accuracy import check_orders
from .gmsh import make_mesh
from .product import ROOT, SCHEMES, Row, converge, run
from .verdict import Verdict

MESHES = ROOT / "tests" / "meshes"

# All second-hand, as public test suites quote them. 2D-1 is from Nabh (1998), 2D-2 from FeatFlow's
# level 6, and 3D-1Z from Braack and Richter.
DRAG, LIFT, PRESSURE_DROP = 5.57953523384, 0.010618948146, 0.11752016697
PEAK_DRAG, STROUHAL = 3.22739, 0.30184
DRAG_3D = 6.18533

# Botella and Peyret (1998), as quoted in FluidityProject/fluidity: a place, an axis and the
# velocity along it, near the extremes of each centre line and at the centre.
CAVITY = [
    ([0.5, 0.1719], "x", -0.3885691),
    ([0.5, 0.5], "x", -0.0620561),
    ([0.5, 0.9531], "x", 0.4723329),
    ([0.1563, 0.5], "y", 0.3769189),
    ([0.5, 0.5], "y", 0.0257995),
    ([0.9063, 0.5], "y", -0.5264392),
]


def near(verdict: Verdict, what: str, value: float, published: float, percent: float) -> None:
    distance = 100 * abs(value / published - 1)
    verdict.at_most(f"{what} {value:.6g}, % from {published:.6g}", distance, percent)


def swirl(verdict: Verdict) -> None:
    for cells in ("triangles", "quadrilaterals", "mixed"):
        mesh = f"mesh={{ file = '{MESHES / f'square-{cells}.msh'}' }}"
        for scheme in SCHEMES:
            rows = converge("swirl", f"{cells}-{scheme}", 4, mesh, f"time.scheme={scheme}")
            check_orders(verdict, f"swirl on {cells}", scheme, rows)


def swirl_3d(verdict: Verdict) -> None:
    mesh = f"mesh={{ file = '{MESHES / 'cube.msh'}' }}"
    for scheme in SCHEMES:
        rows = converge("swirl-3d", f"tetrahedra-{scheme}", 3, mesh, f"time.scheme={scheme}")
        check_orders(verdict, "swirl-3d on tetrahedra", scheme, rows)


def steady_cylinder(verdict: Verdict) -> None:
    for cells, quadrilaterals in (("triangles", 0), ("quadrilaterals", 1)):
        mesh = make_mesh("examples/cylinder.geo", 2, quadrilaterals=quadrilaterals)
        results = run("cylinder", cells, f"mesh.file={mesh}")
        end, what = results.history[-1], f"2D-1 on {results.summary['cells']} {cells}:"
        near(verdict, f"{what} drag", 500 * end["force_x"], DRAG, 0.1)
        near(verdict, f"{what} lift", 500 * end["force_y"], LIFT, 3)
        drop = end["front_pressure"] - end["back_pressure"]
        near(verdict, f"{what} pressure difference", drop, PRESSURE_DROP, 0.3)


def last_period(history: list[Row]) -> tuple[float, float]:
    """The last two times at which the lift rises through zero."""
    time, lift = np.array([(row["time"], row["force_y"]) for row in history]).T
    rising = np.flatnonzero((lift[:-1] < 0) & (lift[1:] >= 0))[-2:]
    start, end = time[rising] - lift[rising] * np.diff(time)[rising] / np.diff(lift)[rising]
    return start, end


def shedding_cylinder(verdict: Verdict) -> None:
    results = run("cylinder", "shedding", "definitions.peak=1.5", "time={ end = 8, step = 0.002 }")
    start, end = last_period(results.history)
    drag = max(20 * row["force_x"] for row in results.history if start <= row["time"] <= end)
    near(verdict, "2D-2: peak drag", drag, PEAK_DRAG, 1)
    near(verdict, "2D-2: Strouhal number", 0.1 / (end - start), STROUHAL, 1)
    mesh_pictures.cylinder(results)


def cylinder_3d(verdict: Verdict) -> None:
    mesh = make_mesh("validation/cases/cylinder-3d.geo", 3)
    results = run("validation/cases/cylinder-3d.toml", "steady", f"mesh.file={mesh}")
    drag = 2 * results.history[-1]["force_x"] * 2 / (0.2**2 * 0.1 * 0.41)
    near(verdict, f"3D-1Z on {results.summary['cells']} tetrahedra: drag", drag, DRAG_3D, 1)


def cavity(verdict: Verdict) -> None:
    probes = [f"monitors.p{k}={{ type = 'point', at = {at[0]} }}" for k, at in enumerate(CAVITY)]
    for shape in ("tensor", "simplex"):
        end = run("validation/cases/cavity.toml", shape, f"mesh.shape={shape}", *probes).history[-1]
        misses = [end[f"p{k}_velocity_{axis}"] - u for k, (_, axis, u) in enumerate(CAVITY)]
        verdict.at_most(f"cavity, {shape}: distance in velocity", max(map(abs, misses)), 0.005)


def pipe(verdict: Verdict) -> None:
    """No other result is known for the displacement, so its balances are checked, and then the
    steady flow of the mud alone against Buckingham and Reiner's law."""
    results = run("pipe", "displacement")
    history = results.history
    entered = history[-1]["mud_volume"] - history[0]["mud_volume"]
    near(verdict, "pipe: mud that has entered", entered, 3 * math.pi / 8, 0.1)
    left = np.cumsum([row["dt"] * (row["inlet_mass"] + row["outlet_mass"]) for row in history])
    balance = np.array([row["mass"] for row in history]) + left
    verdict.at_most("pipe: mass not accounted for", np.ptp(balance) / balance[0], 1e-8)
    outside = max(max(1 - row["density_min"], row["density_max"] - 1.5) for row in history)
    verdict.at_most("pipe: density outside its bounds", outside, 0)
    mesh_pictures.pipe(results)

    # A gradient of 2 puts twice the yield stress on the wall of radius 0.5.
    end = run(
        "pipe",
        "mud-alone",
        "initial={ fraction.mud = 1 }",
        "fluids.mud.viscosity={ model = 'bingham', plastic_viscosity = 0.05, yield_stress = 0.25, "
        "regularization = 200 }",
        "forces.gravity=[0, 0, 0]",
        "boundary.inlet={ pressure = 12 }",
        "time={ end = 200, step = 1, scheme = 'bdf1', steady = 1e-4 }",
    ).history[-1]
    flow_rate = math.pi * 0.5**4 * 2 / (8 * 0.05) * (1 - 4 / 3 * 0.5 + 0.5**4 / 3)
    near(verdict, "pipe full of mud: flow rate", 2 * end["outlet_volume"], flow_rate, 2)
    near(verdict, "pipe full of mud: drag", 2 * end["drag_x"], 12 * math.pi / 4, 0.5)
