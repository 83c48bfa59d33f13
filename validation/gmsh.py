"""Makes meshes that are too large to keep."""

import shutil
import subprocess
from pathlib import Path

from .product import RESULTS, ROOT


def make_mesh(geometry: str, dimension: int, **numbers: float) -> Path:
    """`geometry` is a path from the project's root, and `numbers` set its constants."""
    if shutil.which("gmsh") is None:
        raise SystemExit("This check needs Gmsh: apt-get install gmsh")
    script = ROOT / geometry
    name = "-".join([script.stem, *(f"{key}-{value}" for key, value in numbers.items())])
    mesh = RESULTS / "meshes" / f"{name}.msh"
    if not mesh.exists() or mesh.stat().st_mtime < script.stat().st_mtime:
        mesh.parent.mkdir(parents=True, exist_ok=True)
        settings = [part for key, n in numbers.items() for part in ("-setnumber", key, str(n))]
        unfinished = mesh.with_name("unfinished.msh")
        arguments = ["gmsh", f"-{dimension}", str(script), "-o", str(unfinished), *settings]
        subprocess.run(arguments, check=True, capture_output=True)
        unfinished.replace(mesh)
    return mesh
