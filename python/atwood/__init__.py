"""A finite-element solver for incompressible flow with variable density and viscosity.

A `Case` describes a flow, and `run` writes its `Results` as the `atwood` command does:

    results = atwood.run(atwood.Case.example("rising-bubble"), out="results/bubble")
    results.history["time"], results.frame(-1).fields["velocity"]

A `Simulation` takes the steps one at a time, and lets a program read and set its fields.
"""

from . import _core
from ._case import Case
from ._core import Error, InputError, RunError
from ._frame import Cells, Frame
from ._results import Animation, Results
from ._simulation import RunWarning, Simulation, run

__version__ = _core.VERSION

__all__ = [
    "Animation",
    "Case",
    "Cells",
    "Error",
    "Frame",
    "InputError",
    "Results",
    "RunError",
    "RunWarning",
    "Simulation",
    "run",
]
