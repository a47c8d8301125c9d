"""Lengths and areas on the map as people write them: "90 m", "0.5km", "1 ha"."""

import re
from typing import Annotated, NamedTuple, Self, TypeGuard

from distmorph.core.errors import DistmorphError

# A whole number of pixels, or text that ends in a unit.
Size = Annotated[int | str, "size"]

_FOOT = 0.3048
_METRES = {"m": 1, "km": 1000, "cm": 0.01, "mm": 0.001, "ft": _FOOT, "mi": 5280 * _FOOT}
_SQUARE_METRES = {"ha": 10_000, "acre": 43_560 * _FOOT**2} | {
    f"{unit}2": metres**2 for unit, metres in _METRES.items()
}
_SPELLINGS = {
    r"\^?2$|²$": "2",
    r"^kilomet(re|er)s?$": "km",
    r"^met(re|er)s?$": "m",
    r"^f(oo|ee)t$": "ft",
    r"^miles?$": "mi",
    r"^hectares?$": "ha",
    r"^ac(res)?$": "acre",
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*([a-z°][\w^]*)\s*", re.I)


class Quantity(NamedTuple):
    """A length or an area, in the unit that the user chose."""

    number: float
    unit: str

    @classmethod
    def length(cls, text: str, name: str) -> Self:
        return cls._read(text, name, "a length", _METRES)

    @classmethod
    def area(cls, text: str, name: str) -> Self:
        return cls._read(text, name, "an area", _SQUARE_METRES)

    @classmethod
    def _read(cls, text: str, name: str, kind: str, units: dict[str, float]) -> Self:
        found = _QUANTITY.fullmatch(text)
        if found and _symbol(found[2]) in units and 0 <= float(found[1]) < 1e100:
            return cls(float(found[1]), _symbol(found[2]))
        raise DistmorphError(
            f"{name} must be a number of pixels, or {kind} in {', '.join(units)}, not {text!r}"
        )

    @property
    def metric(self) -> float:
        """The same in metres, or square metres."""
        return self.number * (_METRES | _SQUARE_METRES)[self.unit]

    def __str__(self) -> str:
        return f"{self.number:.15g}{self.unit}"


def has_unit(size: object) -> TypeGuard[str]:
    """Tell whether a size is meant on the map, though its unit may yet be refused.

    Examples
    --------
    >>> [has_unit(size) for size in ("90 m", "1ha", "2 furlongs", "90", "1e3", 90)]
    [True, True, True, False, False, False]
    """
    found = isinstance(size, str) and _QUANTITY.fullmatch(size)
    return bool(found and not re.fullmatch(r"e\d+", found[2], re.I))


def is_unit(word: str) -> bool:
    return _symbol(word) in _METRES | _SQUARE_METRES


def _symbol(word: str) -> str:
    word = word.lower()
    for spelling, symbol in _SPELLINGS.items():
        word = re.sub(spelling, symbol, word)
    return word
