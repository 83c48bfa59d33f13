"""python3 -m benchmarks [PART ...] runs the named parts, or all of them, on two cores.

They need an otherwise idle machine, and Debian's python3-dolfinx, openfoam and gmsh.
"""

import os
import sys
from collections.abc import Callable

from validation.verdict import Verdict

from . import against_peers, scaling
from .peers import CORES

PARTS: dict[str, Callable[[Verdict], None]] = {
    "steps": against_peers.steps,
    "accuracy": against_peers.equal_accuracy,
    "whole-runs": against_peers.whole_runs,
    "simplices": scaling.simplices,
    "threads": scaling.threads,
    "size": scaling.size,
    "largest": scaling.largest,
    "operator": scaling.operator,
    "reading": scaling.reading,
}

names = sys.argv[1:] or list(PARTS)
if not set(names) <= set(PARTS):
    raise SystemExit(f"{__doc__}\nThe parts are {', '.join(PARTS)}.")
os.environ["RAYON_NUM_THREADS"] = str(CORES)
verdict = Verdict()
for name in names:
    PARTS[name](verdict)
verdict.finish()
