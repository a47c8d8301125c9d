"""Checks on arguments. Each returns a plain value that JSON can hold, or refuses it by name."""

import sys
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np

from distmorph.core.errors import DistmorphError, unknown
from distmorph.core.plain import to_plain


def whole_number(value: object, name: str, least: int, most: int) -> int:
    """Return `value` as an int, or refuse it by `name`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise DistmorphError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def real_number(value: object, name: str, least: float, most: float) -> float:
    """Return `value` as a float, or refuse it by `name`."""
    if isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) <= most:
        return float(value)
    raise DistmorphError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")


def one_of(value: object, name: str, literal: Any) -> Any:
    """Return one of the words of a `Literal`, whatever its letter case."""
    if not isinstance(value, str) or value.lower() not in get_args(literal):
        raise unknown(name, value, get_args(literal))
    return value.lower()


def positive_number(value: object, name: str) -> float:
    """Return a finite number above 0."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and 0 < to_plain(value) <= sys.float_info.max:
        return float(to_plain(value))
    raise DistmorphError(f"{name} must be a number above 0, not {value!r}")


def numbers(values: object, name: str, ndims: Sequence[int] = (1,)) -> Any:
    """Return finite numbers, nested in lists to one of the depths `ndims`."""
    try:
        array = np.asarray(values)
    except ValueError:  # ragged
        array = np.asarray(None)
    if (
        array.dtype.kind in "biuf"
        and array.ndim in ndims
        and array.size
        and np.isfinite(array).all()
    ):
        return array.tolist()
    rows = ", or rows of them of one length" if 2 in ndims else ""
    raise DistmorphError(f"{name} must list finite numbers{rows}, not {values!r:.200}")
