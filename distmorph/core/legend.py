"""How a class map carries its colour table and class names: as two attributes.

Each is JSON text, which every format can store, from class values to colours or to names:

    colour_table  {"1": "#0064c8", "2": "#00a00080"}
    class_names   {"1": "water", "2": "forest"}
"""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from distmorph.core.errors import DistmorphError

COLOURS_ATTRIBUTE, NAMES_ATTRIBUTE = "colour_table", "class_names"
# With the CF conventions' own way to name classes. None holds for values that were computed.
LEGEND_ATTRIBUTES = (COLOURS_ATTRIBUTE, NAMES_ATTRIBUTE, "flag_values", "flag_meanings")
# The values that GDAL can list, since its lists have an entry for each from 0 up.
LISTED_VALUES = range(2**16)

# Red, green, blue and opacity, each from 0 to 255.
Colour = tuple[int, ...]
Entry = TypeVar("Entry")


@dataclass(frozen=True)
class Legend:
    """The colour and the name of each class value that has one."""

    colours: Mapping[int, Colour] = field(default_factory=dict)
    names: Mapping[int, str] = field(default_factory=dict)

    @staticmethod
    def of(attrs: Mapping[Any, Any]) -> "Legend":
        """Read attributes, which may also be plain dicts. One of another form is not a legend."""
        colours = _table(attrs.get(COLOURS_ATTRIBUTE), _colour)
        return Legend(colours, _table(attrs.get(NAMES_ATTRIBUTE) or _cf_names(attrs), str))

    @property
    def attrs(self) -> dict[str, str]:
        """The attributes that carry this legend."""
        colours = {value: _hexadecimal(colour) for value, colour in self.colours.items()}
        tables = {COLOURS_ATTRIBUTE: colours, NAMES_ATTRIBUTE: self.names}
        return {
            name: json.dumps({int(v): table[v] for v in sorted(table)}, ensure_ascii=False)
            for name, table in tables.items()
            if table
        }

    @property
    def is_palette(self) -> bool:
        """Whether there are colours, other than the rising greys of a 1-bit TIFF or the like."""
        colours = [self.colours[value] for value in sorted(self.colours)]
        is_grey = all(len(set(colour[:3])) == 1 for colour in colours)
        return not (is_grey and all(dark[0] < light[0] for dark, light in pairwise(colours)))


def refuse_palette(image: xr.DataArray) -> None:
    """Refuse to take palette indexes for brightness."""
    # xarray hands the attributes on to a mask such as `classes == 3`.
    if image.dtype != bool and Legend.of(image.attrs).is_palette:
        raise DistmorphError(
            "the image holds palette indexes, whose order means nothing; clean a class map with "
            "sieve or majority, or convert a picture with `gdal_translate -expand rgba`. If its "
            f"values do measure something, delete its attrs[{COLOURS_ATTRIBUTE!r}]"
        )


def _table(stored: Any, read: Callable[[Any], Entry]) -> dict[int, Entry]:
    try:
        entries = json.loads(stored) if isinstance(stored, str) else stored
        return {int(value): read(entry) for value, entry in entries.items()}
    except (AttributeError, TypeError, ValueError):
        return {}


def _cf_names(attrs: Mapping[Any, Any]) -> dict[Any, str]:
    values, names = np.ravel(attrs.get("flag_values", ())), str(attrs.get("flag_meanings")).split()
    is_plain = "flag_meanings" in attrs and "flag_masks" not in attrs and len(values) == len(names)
    return dict(zip(values.tolist(), names, strict=True)) if is_plain else {}


def _colour(colour: Any) -> Colour:
    """Read "#rrggbb", "#rrggbbaa", or three or four numbers as rasterio gives them."""
    is_text = isinstance(colour, str) and re.fullmatch("#[0-9a-fA-F]+", colour)
    parts = bytes.fromhex(colour[1:]) if is_text else bytes(list(colour))
    if len(parts) not in (3, 4):
        raise ValueError(colour)
    return (*parts, 255)[:4]


def _hexadecimal(colour: Colour) -> str:
    return "#" + bytes(colour[:3] if colour[3] == 255 else colour).hex()
