"""A case, from a file, a text, an example or a dict."""

from __future__ import annotations

import difflib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from . import _core, _toml
from ._core import InputError

EXAMPLES = Path(__file__).parent / "examples"

Overrides = Mapping[str, Any] | None


class Case:
    """A problem to solve, with the tables and keys of a case file.

    Every way to make one takes `overrides` by their dotted keys, such as `{"time.end": 1}`, and
    raises `InputError` with the place of each fault. A case never changes, and can be pickled.
    `str(case)` is the text of its case file.
    """

    _inner: _core.Case
    # The name of its results' folder by default.
    _name = "case"

    def __init__(self, tables: Mapping[str, Any], overrides: Overrides = None) -> None:
        """Reads nested dicts. Formulas are strings, and lists may be NumPy arrays."""
        if not isinstance(tables, Mapping):
            raise InputError(
                f"a case is made from a dict, not from {type(tables).__name__}\n"
                "  = help: Case.load reads a file, and Case.parse a text"
            )
        text = _toml.document(tables).lstrip("\n")
        self._inner = _core.Case.parse(text, _toml.assignments(overrides))

    @classmethod
    def load(cls, path: str | os.PathLike[str], overrides: Overrides = None) -> Case:
        """Reads a case file. Paths in it are relative to its folder."""
        core = _core.Case.load(Path(path), _toml.assignments(overrides))
        return cls._of(core, Path(path).stem)

    @classmethod
    def parse(cls, text: str, overrides: Overrides = None) -> Case:
        """Reads the text of a case file. Paths in it are relative to the working directory."""
        return cls._of(_core.Case.parse(text, _toml.assignments(overrides)), cls._name)

    @classmethod
    def example(cls, name: str, overrides: Overrides = None) -> Case:
        """Reads one of the built-in `examples()`."""
        names, wanted = cls.examples(), str(name).removesuffix(".toml")
        if wanted not in names:
            [nearest] = difflib.get_close_matches(wanted, names, n=1, cutoff=0)
            raise InputError(
                f"there is no example `{name}`\n"
                f"  = help: did you mean `{nearest}`? Case.examples() lists them all"
            )
        return cls.load(EXAMPLES / f"{wanted}.toml", overrides)

    @staticmethod
    def examples() -> list[str]:
        """The names of the built-in examples."""
        return sorted(file.stem for file in EXAMPLES.glob("*.toml"))

    @property
    def title(self) -> str:
        """The case's `title`, which may be empty."""
        return self._inner.title()

    def __str__(self) -> str:
        return self._inner.text()

    def __repr__(self) -> str:
        return f"<atwood.Case {self.title or self._name!r}>"

    def __reduce__(self) -> tuple[Callable[[str], Case], tuple[str], dict[str, str]]:
        return type(self).parse, (str(self),), {"_name": self._name}

    @classmethod
    def _of(cls, core: _core.Case, name: str) -> Case:
        case = cls.__new__(cls)
        case._inner, case._name = core, name
        return case
