"""python3 -m validation [CHECK ...] runs the named checks, or all of them."""

import sys
from collections.abc import Callable

from . import accuracy, install, rayleigh_taylor, vtk_files
from .verdict import Verdict

CHECKS: dict[str, Callable[[Verdict], None]] = {
    "swirl": accuracy.swirl,
    "convergence": accuracy.convergence,
    "waves": accuracy.waves,
    "swirl-3d": accuracy.swirl_3d,
    "rayleigh-taylor": rayleigh_taylor.coarse,
    "rayleigh-taylor-3d": rayleigh_taylor.in_three_dimensions,
    "vtk": vtk_files.interpolation,
    "install": install.both_ways,
}

names = sys.argv[1:] or list(CHECKS)
if not set(names) <= set(CHECKS):
    raise SystemExit(f"{__doc__}\nThe checks are {', '.join(CHECKS)}.")
verdict = Verdict()
for name in names:
    CHECKS[name](verdict)
verdict.finish()
