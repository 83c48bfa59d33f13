"""A run from Python against the same by the command, and what steering costs."""

import json
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

from validation.product import ROOT, command
from validation.python_package import environment, wheel
from validation.verdict import Verdict

TURNS = 9
CASE = ROOT / "examples" / "rayleigh-taylor.toml"
# It prints the seconds of the run alone, since a script imports NumPy once for all its runs.
RUN = f"""
import time, atwood
started = time.perf_counter()
atwood.run(atwood.Case.load({str(CASE)!r}), "python", overwrite=True)
print(time.perf_counter() - started)
"""
STEER = """
import json, time, atwood
def seconds(steer):
    inlet = {"definitions.U": 6, "boundary.xmin.velocity": ["U*y*(1 - y)", 0]}
    simulation = atwood.Simulation(atwood.Case.example("channel", inlet))
    started = time.perf_counter()
    while not simulation.finished:
        simulation.step()
        steer(simulation)
    return time.perf_counter() - started
plain = seconds(lambda own: None)
changes = {
    "define": lambda own: own.define("U", 6 + 1e-3 * own.time),
    "set_field": lambda own: own.set_field("density", own.fields["density"]),
}
print(json.dumps({name: seconds(change) / plain - 1 for name, change in changes.items()}))
"""


def timed(folder: Path, *arguments: str | Path) -> tuple[float, str]:
    started = time.perf_counter()
    done = subprocess.run(arguments, cwd=folder, check=True, stdout=subprocess.PIPE, text=True)
    return time.perf_counter() - started, done.stdout


def against_command(verdict: Verdict) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        python, native = environment(folder / "environment", wheel()) / "python", command()
        ratios, starts = [], []
        for _ in range(TURNS):
            by_command, _ = timed(folder, native, "run", CASE, "--overwrite", "--quiet")
            whole, printed = timed(folder, python, "-c", RUN)
            ratios.append(float(printed) / by_command)
            starts.append(whole - float(printed))
        print(f"     the ratios are {' '.join(f'{ratio:.3f}' for ratio in sorted(ratios))}")
        print(f"     Python and its imports take {median(starts):.2f} s more")
        verdict.at_most("time from Python over that of Cargo's command", median(ratios), 1.02)
        for change, steps in json.loads(timed(folder, python, "-c", STEER)[1]).items():
            print(f"     {change} takes as long as {steps:.1f} steps")
