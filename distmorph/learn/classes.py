"""The classes that labels name, and the values that stand for them in a map."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from distmorph.core.errors import DistmorphError
from distmorph.core.legend import Legend
from distmorph.display.colours import class_colours


@dataclass(frozen=True)
class Classes:
    """Whole numbers stand for themselves in a map. Text is numbered from 1."""

    labels: Sequence[int | str]
    known: Legend = field(default_factory=Legend)  # as a label raster brings it

    @property
    def values(self) -> np.ndarray:
        """Each class's value, in the narrowest dtype that has one left for nodata."""
        values = np.arange(1, len(self.labels) + 1)
        values = values if isinstance(self.labels[0], str) else np.array(self.labels)
        if values.min() >= 0:
            return values.astype(np.min_scalar_type(values.max() + 1))
        return values.astype(np.promote_types(np.int16, np.min_scalar_type(-abs(values).max() - 2)))

    @property
    def names(self) -> list[str]:
        pairs = zip(self.values.tolist(), self.labels, strict=True)
        return [self.known.names.get(value, str(label)) for value, label in pairs]

    @property
    def legend(self) -> Legend:
        values = self.values.tolist()
        pairs = zip(values, class_colours(self.names), strict=True)
        colours = {value: self.known.colours.get(value, colour) for value, colour in pairs}
        return Legend(colours, dict(zip(values, self.names, strict=True)))


def as_labels(values: np.ndarray, whose: str) -> np.ndarray:
    """Return classes as whole numbers or as text, whichever they are."""
    distinct: list[Any] = list(set(values.tolist()))
    if not all(isinstance(each, Real) and not isinstance(each, bool) for each in distinct):
        return values.astype(str)
    if fractions := [each for each in distinct if not float(each).is_integer()]:
        raise DistmorphError(
            f"{whose} holds {min(fractions):g}, but classes are whole numbers or text"
        )
    return values.astype(np.int64)
