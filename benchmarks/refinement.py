"""Adapted meshes beside the uniform mesh of their finest level: error, time and memory.

A uniform run is made once and kept, since it is long. Its time is that of its steps at the mean
cost of two stretches, one at its start and one after its end.
"""

import shutil
from dataclasses import dataclass

import numpy as np

from validation.product import RESULTS, Results, run
from validation.sharp import LIGHT_BUBBLE, NO_FILES
from validation.verdict import Verdict


@dataclass
class Comparison:
    name: str
    case: str
    uniform: list[str]
    adapted: list[str]
    end: float
    stretch: float
    speed_up: float
    # Each column, with the greatest distance from the uniform run. None is 0.5 % of its peak.
    columns: dict[str, float | None]
    memory: float | None = None

    def uniform_cost(self, whole: Results) -> tuple[float, float]:
        """The seconds and the bytes."""
        # Adaptive steps meet the output times, which would crowd a short run.
        settings = [*self.uniform, *NO_FILES, f"output.interval={self.end / 20}"]
        first = run(self.case, "first", *settings, f"time.end={self.stretch}")
        copy = RESULTS / whole.folder.name.replace("uniform", "last")
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(whole.folder, copy)
        later = f"time.end={self.end + self.stretch}"
        last = run(self.case, "last", *settings, later, resume=True)
        steps = last.summary["steps"] - whole.summary["steps"]
        costs = [first.summary["seconds_per_step"], (stepping(last) - stepping(whole)) / steps]
        memory = max(own.summary["peak_memory_bytes"] for own in (first, last))
        return float(np.mean(costs) * whole.summary["steps"]), memory

    def __call__(self, verdict: Verdict) -> None:
        common = [*NO_FILES, f"time.end={self.end}"]
        uniform = run(self.case, "uniform", *self.uniform, *common, resume=True)
        adapted = run(self.case, "adapted", *self.adapted, *common)
        for column, limit in self.columns.items():
            expected = uniform[column]
            found = np.interp(uniform["time"], adapted["time"], adapted[column])
            limit = limit or 0.005 * float(np.nanmax(np.abs(expected)))
            verdict.at_most(f"{self.name}: {column}", np.nanmax(np.abs(found - expected)), limit)

        (seconds, memory), own = self.uniform_cost(uniform), stepping(adapted)
        cells, adapting = adapted["cells"].mean(), adapted.summary["stages"]["adapt"]["seconds"]
        memory = adapted.summary["peak_memory_bytes"] / memory
        print(
            f"     {self.name}: {own:.0f} s against {seconds:.0f} s, {cells:.0f} cells against "
            f"{uniform.summary['cells']}, {adapted.summary['steps']} steps against "
            f"{uniform.summary['steps']}, {adapted.summary['adaptations']} adaptations, "
            f"{memory:.2f} of the memory"
        )
        verdict.at_least(f"{self.name}: times as fast", seconds / own, self.speed_up)
        verdict.at_most(f"{self.name}: share of adapting", adapting / own, 0.25)
        per_cell = (own - adapting) / adapted["cells"][1:].sum()
        on_box = seconds / (uniform.summary["steps"] * uniform.summary["cells"])
        verdict.at_most(f"{self.name}: a step per cell, over a box's", per_cell / on_box, 2)
        if self.memory:
            verdict.at_most(f"{self.name}: share of the memory", memory, self.memory)


def stepping(results: Results) -> float:
    return float(results.summary["seconds_per_step"] * results.summary["steps"])


RISE: dict[str, float | None] = {"bubble_center_y": None, "bubble_velocity_y": None}

bubble = Comparison(
    "Hysing's case 2",
    "tests/data/half-bubble.toml",
    uniform=[*LIGHT_BUBBLE, "definitions.n=128"],
    adapted=[*LIGHT_BUBBLE, "definitions.n=4", "adapt.levels=5"],
    end=3,
    stretch=0.15,
    speed_up=6,
    columns=RISE,
)
rayleigh_taylor = Comparison(
    "Rayleigh-Taylor",
    "rayleigh-taylor-paper",
    uniform=[],
    adapted=["mesh.cells=[25, 200]", "adapt.levels=2"],
    end=3.15,
    stretch=0.06,
    speed_up=4,
    columns={"spike_y": 0.002, "bubble_y": 0.002},
)
droplet = Comparison(
    "the droplet",
    "droplet",
    uniform=[],
    adapted=["mesh.cells=[25, 100]", "adapt.levels=3"],
    end=1.5,
    stretch=0.08,
    speed_up=4,
    columns={"top_y": 0.002},
)
bubble_3d = Comparison(
    "the 3D bubble",
    "validation/cases/bubble-3d.toml",
    uniform=["definitions.n=16"],
    adapted=["definitions.n=2", "adapt.levels=3"],
    end=0.3,
    stretch=0.06,
    speed_up=4,
    columns=RISE,
    memory=1 / 3,
)
