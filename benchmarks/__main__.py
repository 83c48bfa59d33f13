"""python3 -m benchmarks [PART ...] runs the named parts, or all of them, on two cores.

They need an otherwise idle machine, and Debian's python3-dolfinx, openfoam and gmsh. Those with
ranks also need what docs/clusters.md lists.
"""

import os
from collections.abc import Callable

from validation.verdict import Verdict, run_named

from . import (
    against_peers,
    axisymmetric,
    jumps,
    overhead,
    python_package,
    ranks,
    refinement,
    release,
    scalars,
    scaling,
    two_fluids,
)
from .peers import CORES

PARTS: dict[str, Callable[[Verdict], None]] = {
    "steps": against_peers.steps,
    "accuracy": against_peers.equal_accuracy,
    "whole-runs": against_peers.whole_run,
    "bubble": two_fluids.bubble,
    "dam-break": two_fluids.dam_break,
    "release-bubble": release.bubble,
    "release-yield-stress": release.yield_stress,
    "release-droplet": release.full_droplet,
    "release-memory": release.memory,
    "jumps": jumps.stiff_bodies,
    "overhead": overhead.examples,
    "small-run": overhead.small_run,
    "python": python_package.against_command,
    "simplices": scaling.simplices,
    "interface": scaling.interface,
    "axisymmetric": axisymmetric.steps,
    "scalars": scalars.steps,
    "adapted-bubble": refinement.bubble,
    "adapted-rayleigh-taylor": refinement.rayleigh_taylor,
    "adapted-droplet": refinement.droplet,
    "adapted-bubble-3d": refinement.bubble_3d,
    "threads": scaling.threads,
    "ranks": ranks.speed,
    "ranks-memory": ranks.memory,
    "weak-scaling": ranks.weak_scaling,
    "size": scaling.size,
    "largest": scaling.largest,
    "operator": scaling.operator,
    "reading": scaling.reading,
}

os.environ["RAYON_NUM_THREADS"] = str(CORES)
run_named(PARTS, f"{__doc__}\nThe parts are")
