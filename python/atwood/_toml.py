"""Writes Python's values as TOML, so that one reader checks every case and locates its errors."""

import json
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ._core import InputError

# Far deeper than any case. It ends a list or a dict that holds itself.
MAX_DEPTH = 16
MAX_INTEGER = 2**63 - 1


def document(tables: Mapping[str, Any], path: tuple[str, ...] = ()) -> str:
    """The text of a case file, with a line for each value and a header for each table."""
    _check_depth(len(path), ".".join(path))
    lines, later = [], []
    for name, entry in tables.items():
        inner = (*path, _key(name, ".".join(path)))
        if isinstance(entry, Mapping):
            later.append(document(entry, inner))
        else:
            lines.append(f"{inner[-1]} = {value(entry, '.'.join(inner))}\n")
    if path and (lines or not later):
        lines.insert(0, f"\n[{'.'.join(path)}]\n")
    return "".join(lines + later)


def assignments(overrides: Mapping[str, Any] | None) -> list[str]:
    """Each override as the command takes it after `--set`."""
    if overrides is None:
        return []
    if not isinstance(overrides, Mapping):
        raise InputError(
            f"the overrides must be a dict, not {type(overrides).__name__}\n"
            '  = help: write them as {"time.end": 1}'
        )
    for key in overrides:
        if not isinstance(key, str) or "=" in key:
            raise InputError(
                f'{key!r} is not a key\n  = help: write overrides as {{"time.end": 1}}'
            )
    return [f"{key}={value(entry, key)}" for key, entry in overrides.items()]


def value(entry: Any, place: str, depth: int = 0) -> str:
    """An inline value. `place` is its key, for an error."""
    _check_depth(depth, place)
    if isinstance(entry, np.ndarray | np.generic):
        entry = entry.tolist()
    if isinstance(entry, bool):
        return str(entry).lower()
    if isinstance(entry, numbers.Integral):
        if abs(int(entry)) > MAX_INTEGER:
            raise InputError(f"`{place}`: this integer is too large\n  = help: give a float")
        return str(int(entry))
    if isinstance(entry, numbers.Real):
        return repr(float(entry))
    if isinstance(entry, str | os.PathLike):
        return _string(os.fsdecode(entry), place)
    if isinstance(entry, Mapping):
        pairs = (
            f"{_key(name, place)} = {value(inner, f'{place}.{name}', depth + 1)}"
            for name, inner in entry.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(entry, Sequence) and not isinstance(entry, bytes | bytearray):
        return f"[{', '.join(value(inner, place, depth + 1) for inner in entry)}]"
    raise InputError(
        f"`{place}`: a case cannot hold a value of the type {type(entry).__name__}\n"
        "  = help: give a number, a formula as a string, a list or a dict"
    )


def _key(name: Any, place: str) -> str:
    # A boundary of a mesh file may be known by its number.
    if not isinstance(name, str | numbers.Integral):
        raise InputError(f"`{place}`: {name!r} cannot be a key\n  = help: give a string")
    text = str(name)
    return text if re.fullmatch(r"[A-Za-z0-9_-]+", text) else _string(text, place)


def _string(text: str, place: str) -> str:
    if re.search("[\ud800-\udfff]", text):
        raise InputError(f"`{place}`: {text!r} is not valid Unicode")
    # TOML has JSON's escapes, and needs one more.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _check_depth(depth: int, place: str) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"`{place}`: this is nested too deeply\n  = help: does it hold itself?")
