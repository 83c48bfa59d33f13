"""Finds the yield stress of a cement paste from the height that a mini-slump test leaves.

The measurement is made up here: it is a run on a finer mesh with a known yield stress, with noise.
To fit your own, give `fit` your heights at the `TIMES`.
"""

import time

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

import atwood

TRUE_YIELD_STRESS = 20.0  # Pa
FIRST_GUESS = 10.0  # Pa
# A thinner paste collapses so fast that its height scatters by as much as 3 % of the stress would
# change it.
PLASTIC_VISCOSITY = 4.0  # Pa s
TIMES = np.linspace(1.0, 2.0, 5)  # s, as the paste comes to rest
NOISE = 2e-5  # m
CELLS = [60, 18]
FINER_CELLS = [120, 36]


def heights(yield_stress: float, cells: list[int]) -> NDArray[np.float64]:
    """The height of the paste on the axis at the `TIMES`."""
    overrides = {
        "fluids.paste.viscosity.yield_stress": yield_stress,
        "fluids.paste.viscosity.plastic_viscosity": PLASTIC_VISCOSITY,
        "mesh.cells": cells,
        "time.end": TIMES[-1],
    }
    simulation = atwood.Simulation(atwood.Case.example("slump-test", overrides))
    rows = [simulation.measure()]
    while not simulation.finished:
        simulation.step()
        rows.append(simulation.measure())
    return np.interp(TIMES, [row["time"] for row in rows], [row["height_y"] for row in rows])


def measure(cells: list[int]) -> NDArray[np.float64]:
    noise = np.random.default_rng(0).normal(0, NOISE, len(TIMES))
    return heights(TRUE_YIELD_STRESS, cells) + noise


def fit(measured: NDArray[np.float64], cells: list[int]) -> float:
    def misfit(unknowns: NDArray[np.float64]) -> NDArray[np.float64]:
        residuals = heights(unknowns[0], cells) - measured
        print(f"{unknowns[0]:7.3f} Pa misses by {1e3 * np.sqrt(np.mean(residuals**2)):.3f} mm")
        return residuals / NOISE

    # The heights scatter by about 0.1 mm between runs, so their slope needs a wide difference.
    solution = least_squares(misfit, [FIRST_GUESS], bounds=(1, 100), diff_step=0.1, xtol=3e-3)
    return float(solution.x[0])


if __name__ == "__main__":
    started = time.perf_counter()
    found = fit(measure(FINER_CELLS), CELLS)
    error = 100 * (found / TRUE_YIELD_STRESS - 1)
    print(f"The yield stress is {found:.2f} Pa, {error:+.1f} % from the true one.")
    print(f"That took {time.perf_counter() - started:.0f} s.")
