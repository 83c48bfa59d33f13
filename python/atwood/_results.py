"""The folder that a run has written."""

from __future__ import annotations

import base64
import html
import json
import operator
import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from . import _core
from ._arrays import Array
from ._core import InputError
from ._frame import Cells, Frame

Table = dict[str, Array]


@dataclass(frozen=True, repr=False)
class Animation:
    """A movie that a notebook shows inline."""

    gif: bytes

    def _repr_html_(self) -> str:
        data = base64.b64encode(self.gif).decode()
        return f'<img alt="The flow" style="max-width: 100%" src="data:image/gif;base64,{data}">'

    def __repr__(self) -> str:
        return f"<atwood.Animation of {len(self.gif)} bytes>"


class Results:
    """The results of any run: of the command or of Python, on any number of ranks, finished or not.

    The summary, the tables and the times are read once, when they are first used. To follow a run
    that is still going, open its folder again. In a notebook, the results show their animation.
    """

    folder: Path

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self._inner = _core.Results(self.folder)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The status, warnings, sizes and timings of `summary.json`."""
        return json.loads((self.folder / "summary.json").read_bytes())

    @cached_property
    def history(self) -> Table:
        """Each column of `history.csv` by its name, with a value for each step or else NaN."""
        return self._inner.table("history")

    @cached_property
    def lines(self) -> dict[str, Table]:
        """The columns of each `line` monitor, with a row for each output time and a column for each
        point."""
        tables = self._listings.items()
        return {name: _by_time(table) for name, table in tables if _is_line(table)}

    @cached_property
    def bodies(self) -> dict[str, Table]:
        """The columns of each `bodies` monitor, with a value for each body at each output time."""
        return {name: table for name, table in self._listings.items() if not _is_line(table)}

    @cached_property
    def times(self) -> Array:
        """The time of each `frame`."""
        return np.array(self._inner.times())

    def frame(self, index: int) -> Frame:
        """The mesh and the fields at one of the `times`. Negative indices count from the end."""
        index, count = operator.index(index), len(self.times)
        if not -count <= index < count:
            raise InputError(
                f"there is no frame {index} among the {count} in {self.folder}\n"
                "  = help: `times` lists them. A run writes none if output.fields is false"
            )
        step, time, nodes, cells, fields = self._inner.frame(index % count)
        return Frame(step, time, nodes, Cells(*cells), fields)

    def write_movie(self, file: str | os.PathLike[str], show: str | Sequence[str] = ()) -> None:
        """Writes the report's animation as a `.gif` or as an animated `.png`.

        `show` names its pictures by their titles, such as `"density"`. By default it has all.
        """
        self._inner.write_movie(Path(file), [show] if isinstance(show, str) else list(show))

    def animation(self, show: str | Sequence[str] = ()) -> Animation:
        """The movie of `write_movie`, for a notebook."""
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "movie.gif"
            self.write_movie(file, show)
            return Animation(file.read_bytes())

    @cached_property
    def _listings(self) -> dict[str, Table]:
        names = self._inner.table_names()
        return {name: self._inner.table(name) for name in names if name != "history"}

    def _state(self) -> str:
        return "{status} at t = {time:g}, step {steps}".format(**self.summary)

    def _repr_html_(self) -> str:
        title = html.escape(self.summary["title"] or self.folder.name)
        try:
            movie = self.animation()._repr_html_()
        except _core.Error as error:
            movie = f"<pre>{html.escape(str(error))}</pre>"
        return f"<p><b>{title}</b>: {html.escape(self._state())}</p>{movie}"

    def __repr__(self) -> str:
        return f"<atwood.Results in {self.folder}: {self._state()}>"

    def __reduce__(self) -> tuple[type[Results], tuple[Path]]:
        return type(self), (self.folder,)


def _is_line(table: Table) -> bool:
    return list(table)[1:2] == ["x"]


def _by_time(table: Table) -> Table:
    """Gives each output time a row. That of a run in progress is left out until it is whole."""
    points = np.count_nonzero(table["time"] == table["time"][0])
    whole = len(table["time"]) // points * points
    return {name: values[:whole].reshape(-1, points) for name, values in table.items()}
