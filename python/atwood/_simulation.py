"""Steps a case through time, and lets a program read and change it on the way."""

from __future__ import annotations

import operator
import os
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from numpy.typing import ArrayLike

from . import _core, _toml
from ._arrays import Array, floats, in_space, wrong_shape
from ._case import Case
from ._core import InputError, RunError
from ._frame import Cells, Frame
from ._progress import Progress
from ._results import Results


class RunWarning(UserWarning):
    """A reason to doubt the results of a simulation."""


class Simulation:
    """A case on its way from time zero to its end.

    Either call `step` and read the state as you go, or let `run` write the usual results. The GIL
    is released meanwhile. Each simulation has `threads` of its own, by default one per core, and
    its answers do not depend on their number.
    """

    def __init__(self, case: Case, threads: int | None = None) -> None:
        if not isinstance(case, Case):
            raise InputError(
                f"expected an atwood.Case, found {type(case).__name__}\n"
                "  = help: make one with Case(dict), Case.load(path) or Case.example(name)"
            )
        # The solver refuses what is out of its range, and has to be given an unsigned number.
        count = None if threads is None else min(max(operator.index(threads), 0), sys.maxsize)
        self._inner = _core.Simulation(case._inner, count)
        self._name = case._name
        self._warned: set[str] = set()
        self._warn()

    def step(self) -> None:
        """Takes one time step, unless it has `finished`. After a `RunError` it is as before."""
        try:
            self._inner.step()
        except RunError:
            # A warning may explain the failure.
            self._warn()
            raise
        self._warn()

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        overwrite: bool = False,
        resume: bool = False,
        quiet: bool = False,
        callback: Callable[[Simulation], object] | None = None,
    ) -> Results:
        """Steps to the end and writes the results into the folder `out`, as the command does.

        `out` is by default `results/<case name>`. Earlier results there need `overwrite`, or
        `resume` to go on from their checkpoint. `quiet` hides the progress bar.

        `callback` gets this simulation after each step, and may read and change it. Its exception,
        or Ctrl-C, stops the run with a checkpoint and is raised again.
        """
        if overwrite and resume:
            raise InputError("overwrite and resume contradict each other\n  = help: choose one")
        if callback is not None and not callable(callback):
            raise InputError(f"the callback must be a function, not {type(callback).__name__}")
        folder = Path("results", self._name) if out is None else Path(out)
        # A callback or another thread may change the working directory.
        folder = folder.absolute()
        progress = Progress(quiet)

        def after_step() -> None:
            self._warn(before=progress.clear)
            time, end, steps, iterations, _ = self._inner.progress()
            progress.show(time / end, f"t = {time:.5g}, step {steps}, {iterations} iterations")
            if callback is not None:
                callback(self)

        try:
            self._inner.run(folder, bool(overwrite), bool(resume), after_step, callback is not None)
        except RunError:
            self._warn(before=progress.clear)
            raise
        finally:
            progress.clear()
        self._warn()
        return Results(folder)

    @property
    def finished(self) -> bool:
        """Whether it has reached the end time, or the steady state that the case asks for."""
        return self._inner.progress()[4]

    @property
    def time(self) -> float:
        """The time reached."""
        return self._inner.progress()[0]

    @property
    def end_time(self) -> float:
        """The case's `time.end`."""
        return self._inner.progress()[1]

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return self._inner.progress()[2]

    @property
    def warnings(self) -> list[str]:
        """The reasons found so far to doubt the results. Each is also given as a `RunWarning`."""
        return self._inner.warnings()

    def measure(self) -> dict[str, float]:
        """The present row of the history, monitors included. An empty cell is NaN."""
        return dict(self._inner.measure())

    @property
    def nodes(self) -> Array:
        """The positions, with a row of three coordinates for each node. In 2D z is zero.

        On a mesh that adapts they change from step to step.
        """
        return self._inner.nodes()

    @property
    def cells(self) -> Cells:
        """The cells between the `nodes`."""
        return Cells(*self._inner.cells())

    @property
    def fields(self) -> dict[str, Array]:
        """Copies of the present fields by their names, with a row for each of the `nodes`."""
        return self._inner.fields()

    def frame(self) -> Frame:
        """The present mesh and fields together."""
        return Frame(self.steps, self.time, self.nodes, self.cells, self.fields)

    def sample(self, name: str, points: ArrayLike) -> Array:
        """One of the `fields` at any `points`, and NaN at those outside the mesh.

        The last axis of `points` has their two or three coordinates. The result has the other axes,
        and a last one for the components of a vector.
        """
        action = f"sample `{name}`"
        places = floats(points, action)
        dimension = self._inner.dimension()
        if places.ndim == 0 or not dimension <= places.shape[-1] <= 3:
            raise wrong_shape(action, places, f"(..., {dimension})", "give a row for each point")
        values = self._inner.sample(name, in_space(places).ravel())
        return values.reshape(places.shape[:-1] + values.shape[1:])

    def set_field(self, name: str, values: ArrayLike) -> None:
        """Replaces one of the `fields` by `values`, which have a row for each of the `nodes`.

        These can be set: `velocity`, the case's scalars, and `region_NAME` of a sharp interface, or
        else `density` and `fraction_NAME`. The simulation then starts again from its present time:
        the pressure is found anew, and the next step is of first order. Wrong values raise
        `InputError`, and change nothing.
        """
        action = f"set `{name}`"
        array, count = floats(values, action), len(self.nodes)
        dimension = self._inner.dimension()
        shapes = [(count, 3), (count, dimension)] if name == "velocity" else [(count,)]
        # The solver has the better message for an unknown name.
        if array.shape not in shapes and name in self.fields:
            raise wrong_shape(action, array, str(shapes[0]), "give a row for each of the `nodes`")
        self._inner.set_field(name, (in_space(array) if name == "velocity" else array).ravel())
        self._warn()

    def define(self, name: str, value: float | str) -> None:
        """Changes an entry of the case's `[definitions]` to a number or a formula.

        It may change what a resumed run may, such as boundary data and forces. Anything else, such
        as a viscosity or the mesh, raises `InputError` and changes nothing.
        """
        self._inner.define(name, _toml.value(value, f"definitions.{name}"))
        self._warn()

    def _warn(self, before: Callable[[], None] = lambda: None) -> None:
        """Gives the warnings that are new, at the line of the user's that has led to them."""
        try:
            found = self._inner.warnings()
        except RunError:
            # Whoever has the simulation now will give them.
            return
        for warning in found:
            if warning not in self._warned:
                self._warned.add(warning)
                before()
                warnings.warn(warning, RunWarning, stacklevel=_depth_in_package())

    def __repr__(self) -> str:
        return f"<atwood.Simulation of {self._name!r} at t = {self.time:g}, step {self.steps}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a simulation cannot be copied or pickled: pass its Case instead")


def run(
    case: Case,
    out: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    overwrite: bool = False,
    resume: bool = False,
    quiet: bool = False,
    callback: Callable[[Simulation], object] | None = None,
) -> Results:
    """Runs a case as `atwood run` does. `Simulation.run` describes the arguments."""
    simulation = Simulation(case, threads)
    return simulation.run(out, overwrite=overwrite, resume=resume, quiet=quiet, callback=callback)


def _depth_in_package() -> int:
    """The caller's `stacklevel` of the innermost frame outside this module."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back is not None and frame.f_globals is globals():
        frame, depth = frame.f_back, depth + 1
    return depth
