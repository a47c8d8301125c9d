"""Finding the bands that a user means by names, numbers and ranges, such as "1-103,109-149"."""

import re
from collections.abc import Iterable, Sequence
from numbers import Integral

from distmorph.core.checks import whole_number
from distmorph.core.errors import DistmorphError, unknown
from distmorph.core.warning import warn

BandChoice = str | int | Iterable[str | int]
Name = str | int | None


def find_bands(choice: BandChoice, names: Sequence[Name], where: str) -> list[int]:
    """Return the positions of the chosen bands among those with these names."""
    items = [choice] if isinstance(choice, str) or not isinstance(choice, Iterable) else choice
    spans = [span for item in items for span in _spans(item, names, where)]
    numbers = [end for span in spans for end in span if not isinstance(end, str)]
    numbered = _numbered(numbers, names, where)

    def place(end: str | int) -> int:
        return _matches(end, names)[0] if isinstance(end, str) else numbered[end]

    found: list[int] = []
    for first, last in (map(place, span) for span in spans):
        found += range(first, last + 1) if first <= last else range(first, last - 1, -1)
    if len(set(found)) < len(found):
        raise DistmorphError(f"a band of {where} is asked for twice; name each once")
    return found


def _spans(item: object, names: Sequence[Name], where: str) -> list[tuple[str | int, str | int]]:
    """Return the first and last band of each range in an item. A single band is both."""
    if (band := _band(item, names, where)) is not None:
        return [(band, band)]
    if isinstance(item, str) and "," in item:
        return [span for part in item.split(",") for span in _spans(part.strip(), names, where)]
    if isinstance(item, str):
        for dash in re.finditer("[-\N{EN DASH}]", item):
            ends = item[: dash.start()], item[dash.end() :]
            first, last = (_band(end.strip(), names, where) for end in ends)
            if first is not None and last is not None:
                return [(first, last)]
    known = [number if name is None else name for number, name in enumerate(names, 1)]
    raise DistmorphError(f"{where}: {unknown('band', item, known)}")


def _band(item: object, names: Sequence[Name], where: str) -> str | int | None:
    """Return the item as a band's name or as a number, or None if it is neither."""
    if isinstance(item, Integral):
        return item  # type: ignore[return-value]
    if not isinstance(item, str):
        return None
    if len(matches := _matches(item, names)) > 1:
        raise DistmorphError(f"several bands of {where} are named {item!r}; give a number")
    return item if matches else int(item) if item.isdecimal() else None


def _matches(text: str, names: Sequence[Name]) -> list[int]:
    texts = {place: name for place, name in enumerate(names) if isinstance(name, str)}
    exact = [place for place, name in texts.items() if name == text]
    return exact or [place for place, name in texts.items() if name.lower() == text.lower()]


def _numbered(numbers: Sequence[int], names: Sequence[Name], where: str) -> dict[int, int]:
    """Take numbers as places from 1, or as names if they are names and cannot all be places."""
    named = [int(str(name)) if str(name).isdecimal() else None for name in names]
    are_names = all(named.count(number) == 1 for number in numbers)
    if are_names and not all(1 <= number <= len(names) for number in numbers):
        return {number: named.index(number) for number in numbers}
    places = {n: whole_number(n, f"a band number of {where}", 1, len(names)) - 1 for n in numbers}
    if are_names and any(named[place] != number for number, place in places.items()):
        warn(
            f"band numbers count from 1, so {list(places)} are the bands of {where} that are named "
            f"{[names[place] for place in places.values()]}; for those named {list(places)}, give "
            f"{[named.index(number) + 1 for number in places]}"
        )
    return places
