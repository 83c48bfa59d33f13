"""A run from Python against the same by the command, and what steering costs."""

import json
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean, median, stdev

from validation.product import ROOT, command
from validation.python_package import environment, wheel
from validation.verdict import Verdict

TURNS = 24
CASE = ROOT / "examples" / "rayleigh-taylor.toml"
# It prints the seconds of the run alone, since a script imports NumPy once for all its runs.
RUN = f"""
import time, atwood
started = time.perf_counter()
atwood.run(atwood.Case.load({str(CASE)!r}), "python", threads=1, overwrite=True)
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
    """The two run at the same time on a thread each. In turns, their ratio scatters by 10 %."""
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor() as pool:
        folder = Path(name)
        python, native = environment(folder / "environment", wheel()) / "python", command()
        ratios, starts = [], []
        for _ in range(TURNS):
            flags = ("--overwrite", "--quiet", "--threads=1")
            by_command = pool.submit(timed, folder, native, "run", CASE, *flags)
            whole, printed = timed(folder, python, "-c", RUN)
            ratios.append(float(printed) / by_command.result()[0])
            starts.append(whole - float(printed))
        print(f"     the mean ratio has a standard error of {stdev(ratios) / TURNS**0.5:.3f}")
        print(f"     Python and its imports take {median(starts):.2f} s more")
        verdict.at_most("time from Python over that of Cargo's command", mean(ratios), 1.02)
        for change, steps in json.loads(timed(folder, python, "-c", STEER)[1]).items():
            print(f"     {change} takes as long as {steps:.1f} steps")
