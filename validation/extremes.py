"""Ordinary cases with known answers, in which one scale dwarfs another or a boundary is open."""

import numpy as np

from .gmsh import make_mesh
from .product import SCHEMES, Results, run
from .verdict import Verdict


def run_case(name: str, scheme: str, *overrides: str) -> Results:
    quiet = ["output.fields=false", "output.report=false"]
    return run(f"validation/cases/{name}.toml", scheme, *quiet, *overrides, f"time.scheme={scheme}")


def static_pressure(verdict: Verdict) -> None:
    levels = {
        "1e7 Pa": ["definitions.P=1e7"],
        "100 m of water": ["definitions.P=9810*(100 - y)", "forces.gravity=[0, -9.81]"],
    }
    for scheme in SCHEMES:
        plain = run_case("slow-channel", scheme, "definitions.P=0")["c_velocity_x"]
        for name, overrides in levels.items():
            raised = run_case("slow-channel", scheme, *overrides)["c_velocity_x"]
            change = abs(raised - plain).max() / plain.max()
            verdict.at_most(f"channel, {scheme}, under {name}: change of speed", change, 1e-4)

        energies = []
        for contrast in (1e-5, 1e-8):
            lock = [
                "mesh={ lower = [0, 0], upper = [4, 1], cells = [64, 16] }",
                "fluid.viscosity=0.005",
                f"forces.gravity=[0, {-1 / contrast}]",
                f"initial.density=1 + {contrast}*(1 + tanh(5*(2 - x)))/2",
                "time={ end = 3, step = 0.025 }",
            ]
            energies.append(run_case("creeping-mode", scheme, *lock)["kinetic_energy"])
        distance = abs(energies[1] - energies[0]).max() / energies[0].max()
        verdict.at_most(f"lock at a contrast of 1e-8, {scheme}: from its twin", distance, 1e-4)


def open_tanks(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        falling = run_case("free-fall", scheme)
        error = abs(falling["speed_max"] - 9.81 * falling["time"]).max()
        verdict.at_most(f"free fall, {scheme}: error in speed", error, 1e-6)
        speed = run_case("shaken-tank", scheme)["speed_max"].max()
        verdict.at_most(f"shaken tank, {scheme}: speed", speed, 1e-6)


def pressure_inlet(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        variants = [(viscosity, refine) for viscosity in (1.8e-5, 3e-6, 3e-7) for refine in (0, 1)]
        speeds = [
            run_case("drawn-duct", scheme, f"fluid.viscosity={viscosity}", f"mesh.refine={refine}")
            for viscosity, refine in variants
        ]
        greatest = max(results["speed_max"].max() for results in speeds)
        verdict.at_most(f"duct, {scheme}: greatest speed, to Re = 1e6", greatest, 1.3)


def standing_wave(verdict: Verdict) -> None:
    exact = 1000 * 9.81 * 0.001**2 / 4
    for scheme in SCHEMES:
        results = run_case("standing-wave", scheme)
        what, energy = f"standing wave, {scheme}", results["kinetic_energy"] / exact
        verdict.at_most(f"{what}: greatest kinetic energy over the exact", energy.max(), 1.02)
        last = energy[results["time"] > 9].max()
        verdict.between(f"{what}: its peak after eight periods", last, 0.8, 1.02)


def annulus(verdict: Verdict) -> None:
    for size in (0.15, 0.1):
        mesh = make_mesh("validation/cases/annulus.geo", 2, size=size)
        for scheme in SCHEMES[:2]:
            spin = 0.0
            for factor in (1, 1e-8, 1e-15, 1e-17, 1e-19):
                gravity = f"forces.gravity=['-{10 * factor}*x/r', '-{10 * factor}*y/r']"
                units = [gravity, f"fluid.viscosity={1e21 * factor}"]
                results = run_case("annulus", scheme, f"mesh.file={mesh}", *units)
                spin = max(spin, abs(results["spin"]).max() / results["speed_max"].max())
            verdict.at_most(f"annulus, cells of {size}, {scheme}: spin over speed", spin, 1e-4)


def periodic_drop(verdict: Verdict) -> None:
    for scheme in SCHEMES:
        results = run_case("periodic-drop", scheme)
        miss = np.abs((results["d_center_x"] - results["time"]) % 1 - 0.5).max()
        verdict.at_most(f"periodic drop, {scheme}: distance of its centre", miss, 0.005)
