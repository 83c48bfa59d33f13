"""Installs the Python package as a user would, outside the checkout, and fits a yield stress."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

from .install import check_first_example
from .product import RESULTS, ROOT
from .verdict import Verdict

FROM_PYTHON = "import atwood; atwood.run(atwood.Case.example('rayleigh-taylor'), 'python')"
# No Rust is on this path.
SYSTEM_PATH = "/usr/bin:/bin"


def environment(folder: Path, *packages: str | Path, with_rust: bool = False) -> Path:
    """Makes a virtual environment with these packages, and returns the folder of its programs."""
    subprocess.run([sys.executable, "-m", "venv", "--clear", folder], check=True)
    variables = dict(os.environ) if with_rust else {**os.environ, "PATH": SYSTEM_PATH}
    pip = [str(folder / "bin" / "pip"), "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, *packages], check=True, env=variables)
    return folder / "bin"


@cache
def wheel() -> Path:
    """The wheel that ATWOOD_WHEEL names, or else one that is built from this checkout."""
    if "ATWOOD_WHEEL" in os.environ:
        return Path(os.environ["ATWOOD_WHEEL"]).resolve()
    folder = RESULTS / "wheel"
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir"]
    subprocess.run([*build, folder, ROOT], check=True)
    return max(folder.glob("atwood-*.whl"), key=lambda file: file.stat().st_mtime)


def install_and_run(verdict: Verdict, what: str, source: str | Path, with_rust: bool) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs = environment(folder / "environment", source, with_rust=with_rust)
        check_first_example(verdict, what, programs / "atwood", folder)
        script = [str(programs / "python"), "-c", FROM_PYTHON]
        subprocess.run(script, cwd=folder, env={"PATH": SYSTEM_PATH}, check=True)
        runs = [folder / "python", folder / "results" / "rayleigh-taylor"]
        [simd, expected] = (json.loads((run / "summary.json").read_text())["simd"] for run in runs)
        verdict.at_least(f"from {what}: Python uses {expected} too", simd == expected, 1)
        patterns = ("*.csv", "*.toml", "*.pvd", "fields/*", "frames/*", "snapshots/*")
        files = [file.relative_to(runs[1]) for own in patterns for file in runs[1].glob(own)]
        different = sum(len({(run / file).read_bytes() for run in runs}) > 1 for file in files)
        verdict.at_most(f"from {what}: files of {len(files)} that differ in Python", different, 0)


def from_wheel(verdict: Verdict) -> None:
    verdict.at_least(f"{wheel().name} has the stable ABI", "-cp310-abi3-" in wheel().name, 1)
    install_and_run(verdict, "the wheel", wheel(), with_rust=False)


def from_git(verdict: Verdict) -> None:
    install_and_run(verdict, "git", f"git+{ROOT.as_uri()}", with_rust=True)


def fit(verdict: Verdict) -> None:
    with tempfile.TemporaryDirectory() as name:
        python = environment(Path(name), wheel(), "scipy") / "python"
        script, started = ROOT / "python" / "examples" / "fit_yield_stress.py", time.perf_counter()
        done = subprocess.run([python, script], check=True, stdout=subprocess.PIPE, text=True)
    print(done.stdout)
    [found] = re.findall(r"The yield stress is (\S+) Pa", done.stdout)
    verdict.near("the fitted yield stress", float(found), 20, 2)
    verdict.at_most("seconds for the measurement and the fit", time.perf_counter() - started, 300)
