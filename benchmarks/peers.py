"""Runs the other programs' Rayleigh-Taylor scripts."""

import csv
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass

from validation.product import ROOT, Row

CORES = 2


@dataclass
class Outcome:
    seconds: float
    rows: list[Row]
    # Of its largest process.
    peak_memory_bytes: int


def launch(command: list[str], unit: str) -> Outcome:
    """The seconds are the first word of the line of standard error that has `unit`."""
    as_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    environment = {**os.environ, "OMP_NUM_THREADS": "1", **(as_root if os.geteuid() == 0 else {})}
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(command, cwd=ROOT, env=environment, stdout=out, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        out.seek(0)
        log.seek(0)
        if status != 0:
            raise SystemExit(f"{log.read()}\n{' '.join(command)} failed. Is its package installed?")
        seconds = next(float(line.split()[0]) for line in log if unit in line)
        rows = [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(out)]
    return Outcome(seconds, rows, 1024 * usage.ru_maxrss)


def dolfinx(scheme: str, dimension: int, cells: int, steps: int) -> Outcome:
    """The seconds are per step."""
    options = f"--scheme {scheme} --dim {dimension} --cells {cells} --steps {steps} --every {steps}"
    # Debian's packages are for its own Python.
    script = ["/usr/bin/python3", "benchmarks/dolfinx_rayleigh_taylor.py"]
    return launch(["mpirun", "-n", str(CORES), *script, *options.split()], "s per step")


def openfoam() -> Outcome:
    """The seconds are the solver's, for the whole run."""
    script = [sys.executable, "-m", "benchmarks.openfoam_rayleigh_taylor"]
    return launch([*script, "--ranks", str(CORES)], "s in the solver")
