"""Checks on the settings of spaces and orders. Each returns plain values that JSON can hold."""

import sys
from collections.abc import Sequence
from numbers import Real
from typing import Any, get_args

import numpy as np

from distmorph.core.component import to_plain
from distmorph.core.errors import DistmorphError, unknown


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


def shares(alpha: object) -> Any:
    """Return α as one share in (0, 1], or a list of them."""
    alpha = to_plain(alpha)
    listed = alpha if isinstance(alpha, list) else [alpha]
    if not listed or not all(
        isinstance(s, int | float) and s is not True and 0 < s <= 1 for s in listed
    ):
        raise DistmorphError(
            f"alpha must be a number in (0, 1], or one for each key, not {alpha!r:.200}"
        )
    return list(map(float, alpha)) if isinstance(alpha, list) else float(alpha)


def for_each_key(setting: Any, keys: int, name: str) -> list[Any]:
    """Repeat a single number for each key, or check that a list has one entry a key."""
    if not isinstance(setting, list):
        return [setting] * keys
    if len(setting) != keys:
        raise DistmorphError(f"{name} lists {len(setting)} values for {keys} keys; give one a key")
    return setting
