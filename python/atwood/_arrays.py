"""Checks the arrays that a program gives, before the solver sees them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import InputError

Array = NDArray[np.float64]


def floats(values: ArrayLike, action: str) -> Array:
    """Real numbers of any type as doubles. An error says that the `action` cannot be done."""
    try:
        array = np.asanyarray(values)
    except ValueError as error:
        raise InputError(f"cannot {action}: {error}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"cannot {action}: expected real numbers, found the type {array.dtype}")
    if np.ma.is_masked(array):
        raise InputError(f"cannot {action}: some values are masked\n  = help: fill them first")
    # A copy is aligned in memory, as Rust needs it.
    return np.array(array, dtype=np.float64)


def in_space(vectors: Array) -> Array:
    """Vectors along the last axis, with a third component of zero if they have two."""
    widths = [(0, 0)] * (vectors.ndim - 1) + [(0, 3 - vectors.shape[-1])]
    return np.pad(vectors, widths)


def wrong_shape(action: str, found: Array, expected: str, remedy: str) -> InputError:
    return InputError(
        f"cannot {action}: expected the shape {expected}, found {found.shape}\n  = help: {remedy}"
    )
