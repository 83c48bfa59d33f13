"""Installs the committed state as a user would, and runs the first example in an empty folder."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

from .product import ROOT
from .verdict import Verdict


def cargo(*arguments: str) -> str:
    # No flags of ours: the fast code has to come without them.
    environment = {name: value for name, value in os.environ.items() if name != "RUSTFLAGS"}
    done = subprocess.run(
        ["cargo", *arguments],
        cwd=ROOT,
        env=environment,
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    )
    return done.stdout


def check_first_example(verdict: Verdict, what: str, program: Path, folder: Path) -> None:
    for arguments in (["new", "rayleigh-taylor"], ["run", "rayleigh-taylor.toml", "--quiet"]):
        subprocess.run([program, *arguments], cwd=folder, env={}, check=True)
    summary = json.loads((folder / "results/rayleigh-taylor/summary.json").read_text())
    verdict.at_most(f"from {what}: seconds for the example", summary["seconds_total"], 30)
    wide = summary["simd"] in ("avx2", "avx512", "neon")
    verdict.at_least(f"from {what}: uses wide SIMD ({summary['simd']})", wide, 1)


def install_and_run(verdict: Verdict, what: str, *source: str) -> None:
    with tempfile.TemporaryDirectory() as prefix, tempfile.TemporaryDirectory() as empty:
        cargo("install", "--quiet", "--locked", "--root", prefix, "--target-dir", "target", *source)
        check_first_example(verdict, what, Path(prefix, "bin", "atwood"), Path(empty))


def both_ways(verdict: Verdict) -> None:
    install_and_run(verdict, "git", "--git", ROOT.as_uri())
    cargo("package", "--quiet", "--no-verify")
    version = json.loads(cargo("metadata", "--no-deps", "--format-version=1"))["packages"][0][
        "version"
    ]
    with tempfile.TemporaryDirectory() as unpacked:
        archive = ROOT / "target" / "package" / f"atwood-{version}.crate"
        subprocess.run(["tar", "-xzf", archive, "-C", unpacked], check=True)
        install_and_run(verdict, "the package", "--path", f"{unpacked}/atwood-{version}")
