"""Draws the README's movie and gallery, with `atwood report --movie`."""

import subprocess
from pathlib import Path

from PIL import Image, ImageSequence

from .product import ROOT, command, run
from .verdict import Verdict

PICTURES = ROOT / "docs" / "pictures"
# By example: the pictures to show, and what to change.
STILLS = {
    "rayleigh-taylor-3d": (
        "surface",
        "mesh={ lower = [0, -1, 0], upper = [1, 1, 1], cells = [32, 64, 32] }",
        "time={ end = 2.2, step = 0.02, cfl = 0.8 }",
        "numerics.density_nodes=velocity",
        "monitors={}",
    ),
    "splash": ("density,mesh level",),
    "bingham-cavity": ("yielded regions",),
}


def movie(case: str, file: Path, show: str, *overrides: str) -> None:
    folder = run(case, "gallery", "output.fields=false", *overrides).folder
    subprocess.run([command(), "report", folder, "--movie", file, "--show", show], check=True)


def draw(verdict: Verdict) -> None:
    files = [PICTURES / "lock-exchange.gif"]
    movie("lock-exchange", files[0], "density", "output.interval=0.4")
    for case, (show, *overrides) in STILLS.items():
        files.append(PICTURES / f"gallery-{case}.png")
        files[-1].unlink(missing_ok=True)
        movie(case, files[-1], show, *overrides)
        with Image.open(files[-1]) as frames:
            *_, last = (frame.convert("RGB") for frame in ImageSequence.Iterator(frames))
        last.save(files[-1], optimize=True)
    for file in files:
        verdict.at_most(f"{file.name}: megabytes", file.stat().st_size / 1e6, 1.5)
