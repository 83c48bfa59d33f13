"""python3 -m validation [CHECK ...] runs the named checks, or all of them."""

from collections.abc import Callable

from . import (
    accuracy,
    boundaries,
    contrasts,
    diffusion,
    geometry,
    install,
    interfaces,
    large_meshes,
    rayleigh_taylor,
    report,
    rheology,
    vtk_files,
)
from .verdict import Verdict, run_named

CHECKS: dict[str, Callable[[Verdict], None]] = {
    "swirl": accuracy.swirl,
    "swirl-default": accuracy.swirl_default,
    "swirl-adaptive": accuracy.swirl_adaptive,
    "convergence": accuracy.convergence,
    "waves": accuracy.waves,
    "swirl-3d": accuracy.swirl_3d,
    "rayleigh-taylor": rayleigh_taylor.coarse,
    "rayleigh-taylor-3d": rayleigh_taylor.in_three_dimensions,
    "rayleigh-taylor-full": rayleigh_taylor.full_size,
    "droplet": contrasts.coarse_droplet,
    "droplet-full": contrasts.full_droplet,
    "viscous-blob": contrasts.viscous_blob,
    "still-tank": contrasts.still_tank,
    "bubble": interfaces.bubble,
    "drop-at-rest": interfaces.drop_at_rest,
    "sessile-drop": interfaces.sessile_drop,
    "oscillating-drop": interfaces.oscillating_drop,
    "carried-drop": interfaces.carried_drop,
    "dam-break": interfaces.dam_break,
    "diffusing-step": diffusion.step,
    "lock-exchange": diffusion.lock_exchange,
    "profiles": rheology.profiles,
    "bingham-cavity": rheology.cavity,
    "swirl-unstructured": geometry.swirl,
    "swirl-tetrahedra": geometry.swirl_3d,
    "cylinder": geometry.steady_cylinder,
    "cylinder-shedding": geometry.shedding_cylinder,
    "cylinder-3d": geometry.cylinder_3d,
    "cavity": geometry.cavity,
    "pipe": geometry.pipe,
    "disc": boundaries.disc,
    "backflow": boundaries.backflow,
    "pressure-iterations": large_meshes.pressure_iterations,
    "vtk": vtk_files.interpolation,
    "report": report.in_browser,
    "report-size": report.long_run,
    "schema": report.schema,
    "install": install.both_ways,
}

run_named(CHECKS, f"{__doc__}\nThe checks are")
