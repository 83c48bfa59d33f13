import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = ROOT / "tests" / "data"
COMMAND = Path(sysconfig.get_path("scripts")) / "atwood"

CHANNEL = {
    "definitions": {"inflow": 1, "mu": 1, "length": 2},
    "mesh": {"lower": [0, 0], "upper": ["length", 1], "cells": [8, 4]},
    "fluid": {"viscosity": "mu"},
    "initial": {"density": 1},
    "boundary": {
        "xmin": {"velocity": ["inflow*4*y*(1 - y)", 0]},
        "xmax": "outflow",
        "default": "no-slip",
    },
    "time": {"end": 2, "step": 0.1},
    "monitors": {"middle": {"type": "point", "at": [1, 0.5]}},
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*arguments):
    return subprocess.run([COMMAND, *arguments], capture_output=True, text=True)


def reproducible_files(folder):
    """The contents of a run's files, but for those that hold wall-clock times."""
    timed = ("summary.json", "report.html", "checkpoint")
    files = (file.relative_to(folder) for file in Path(folder).rglob("*") if file.is_file())
    return {file: (folder / file).read_bytes() for file in files if file.parts[0] not in timed}
