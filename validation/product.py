"""Runs the atwood command and reads its results."""

import csv
import json
import os
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "results" / "validation"
SCHEMES = ["bdf1", "bdf2", "fractional-step"]

Row = dict[str, float]


@cache
def command() -> Path:
    """The program that ATWOOD names, or else a release build of this checkout."""
    if "ATWOOD" in os.environ:
        return Path(os.environ["ATWOOD"]).resolve()
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return ROOT / "target" / "release" / "atwood"


@cache
def command_with_mpi() -> Path:
    """Likewise for ATWOOD_MPI."""
    if "ATWOOD_MPI" in os.environ:
        return Path(os.environ["ATWOOD_MPI"]).resolve()
    features = ["--features", "mpi", "--target-dir", "target/mpi"]
    subprocess.run(["cargo", "build", "--release", "--quiet", *features], cwd=ROOT, check=True)
    return ROOT / "target" / "mpi" / "release" / "atwood"


def launch(ranks: int | None) -> list[str]:
    """The default build, or else ranks of one thread each that talk only within this machine."""
    if ranks is None:
        return [str(command())]
    local = ["--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]
    flags = ["--allow-run-as-root", "--oversubscribe", "-x", "RAYON_NUM_THREADS=1", *local]
    return ["mpirun", "-n", str(ranks), *flags, str(command_with_mpi())]


def read_rows(path: Path, scheme: str | None = None) -> list[Row]:
    """The numbers of a CSV file, without empty cells; only one scheme's rows if one is given."""
    with path.open() as file:
        rows = [row for row in csv.DictReader(file) if row.pop("scheme", scheme) == scheme]
    return [{name: float(cell) for name, cell in row.items() if cell} for row in rows]


def reference(name: str, scheme: str | None = None) -> list[Row]:
    return read_rows(ROOT / "tests" / "data" / f"{name}.csv", scheme)


@dataclass
class Results:
    folder: Path
    history: list[Row]
    summary: dict[str, Any]

    def at(self, time: float) -> Row:
        return next(row for row in self.history if abs(row["time"] - time) < 1e-9)

    def __getitem__(self, column: str) -> np.ndarray:
        """With NaN for an empty cell."""
        return np.array([row.get(column, np.nan) for row in self.history])


def invoke(
    verb: str,
    case: str,
    label: str,
    overrides: tuple[str, ...],
    *flags: str,
    ranks: int | None = None,
    program: Path | None = None,
) -> Path:
    """`case` is an example's name, or a path from the project's root. A `program` takes the place
    of this checkout's."""
    file = ROOT / (case if case.endswith(".toml") else f"examples/{case}.toml")
    folder = RESULTS / f"{file.stem}-{label}"
    settings = [part for override in overrides for part in ("--set", override)]
    start = [str(program)] if program else launch(ranks)
    arguments = [*start, verb, str(file), "--out", str(folder), *settings, *flags]
    done = subprocess.run(arguments, capture_output=True, text=True)
    if done.returncode != 0:
        raise SystemExit(f"{' '.join(arguments)}\n{done.stderr}")
    return folder


def run(
    case: str,
    label: str,
    *overrides: str,
    ranks: int | None = None,
    resume: bool = False,
    program: Path | None = None,
) -> Results:
    existing = "--resume" if resume else "--overwrite"
    folder = invoke(
        "run", case, label, overrides, existing, "--quiet", ranks=ranks, program=program
    )
    summary = json.loads((folder / "summary.json").read_text())
    for warning in summary["warnings"]:
        print(f"     {folder.name} warns: {warning}")
    return Results(folder, read_rows(folder / "history.csv"), summary)


def converge(case: str, label: str, levels: int, *overrides: str) -> list[Row]:
    folder = invoke("converge", case, label, overrides, "--levels", str(levels))
    return read_rows(folder / "convergence.csv")
