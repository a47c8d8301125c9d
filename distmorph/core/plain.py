"""Settings as the plain values that JSON holds."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from distmorph.core.text import shorten


class Recorded(ABC):
    """Something that gives its own plain form."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return it as plain JSON values."""


def to_plain(value: Any) -> Any:
    """Return a setting as JSON values. What JSON cannot hold is only described."""
    if isinstance(value, Recorded):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {str(name): to_plain(item) for name, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return to_plain(value.tolist())
    if isinstance(value, list | tuple | range):
        # A large footprint is rows of thousands of numbers.
        is_plain = set(map(type, value)) <= {int, float}
        return list(value) if is_plain else [to_plain(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__qualname__", None) or shorten(str(value))
