"""Times Rayleigh-Taylor steps on Atwood and on DOLFINx in turn, each on two cores.

Needs Debian's python3-dolfinx, and an otherwise idle machine.
"""

import argparse
import csv
import os
import subprocess

from validation.product import ROOT, run
from validation.rayleigh_taylor import AS_PRINTED
from validation.verdict import Verdict

CORES = 2


def dolfinx(scheme: str, steps: int) -> tuple[float, float]:
    """The seconds per step, and the kinetic energy at the end."""
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    script = ROOT / "benchmarks" / "dolfinx_rayleigh_taylor.py"
    done = subprocess.run(
        ["mpirun", *as_root, "-n", str(CORES), "/usr/bin/python3", str(script)]
        + ["--scheme", scheme, "--steps", str(steps), "--every", str(steps)],
        env={**os.environ, "OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    if done.returncode != 0:
        raise SystemExit(f"{done.stderr}\nDOLFINx failed. {__doc__}")
    timing = next(line for line in done.stderr.splitlines() if "s per step" in line)
    (last,) = csv.DictReader(done.stdout.splitlines())
    return float(timing.split()[0]), float(last["kinetic_energy"])


parser = argparse.ArgumentParser(prog="python3 -m benchmarks", description=__doc__)
parser.add_argument("--steps", type=int, default=100)
steps = parser.parse_args().steps
os.environ["RAYON_NUM_THREADS"] = str(CORES)

verdict = Verdict()
for scheme, agreement in [("bdf2", 0.2), ("fractional-step", 1)]:
    time = f"time={{ scheme = '{scheme}', step = 0.001, end = {steps / 1000} }}"
    ours = run("rayleigh-taylor-paper", f"benchmark-{scheme}", AS_PRINTED, time)
    seconds, energy = dolfinx(scheme, steps)
    our_seconds = ours.summary["seconds_per_step"]
    print(f"{scheme}: Atwood {our_seconds:.4f} s a step, DOLFINx {seconds:.4f}")
    for name, stage in ours.summary["stages"].items():
        milliseconds = 1e3 * stage["seconds"] / steps
        print(f"  {name}: {milliseconds:.1f} ms, {stage['mean_iterations']:.1f} iterations")
    difference = 100 * abs(ours.history[-1]["kinetic_energy"] / energy - 1)
    verdict.at_most(f"{scheme}: % apart in kinetic energy", difference, agreement)
    verdict.at_least(f"{scheme}: times as fast", seconds / our_seconds, 4)
    verdict.at_most(f"{scheme}: peak MB", ours.summary["peak_memory_bytes"] / 1e6, 300)
verdict.finish()
