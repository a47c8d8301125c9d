"""Whether files look like bands of one scene, for a user who has given them in another role."""

import re

import xarray as xr

from distmorph.core.errors import DistmorphError
from distmorph.io.reading.access.sources import Source
from distmorph.io.reading.opening import open_image

_BAND_IN_NAME = re.compile(
    r"(?<![a-z])(b(and)?[-_ ]?\d+a?|blue|green|red|nir\d*|swir\d*)(?![a-z])", re.IGNORECASE
)
_BAND_FILE_SUFFIXES = {".tif", ".tiff", ".jp2", ".img"}
_DATE_IN_NAME = re.compile(r"(?:19|20)\d\d[-_\d]*")


def peek(source: Source) -> xr.DataArray | None:
    """Open an image only to look at it. None stands for one that will not open."""
    try:
        return open_image(source.path, storage_options=source.storage_options)
    except (DistmorphError, OSError):
        return None


def named_as_bands(one: Source, other: Source) -> bool:
    """Tell whether two paths differ only in the name of a band, such as B4 or nir."""
    patterns = {_BAND_IN_NAME.sub("*", str(source)) for source in (one, other)}
    return one != other and len(patterns) == 1


def band_count(image: xr.DataArray) -> int:
    return image.sizes.get("band", 1)


def cover_one_place(one: xr.DataArray, other: xr.DataArray) -> bool:
    """Tell whether two images lie at one place on the Earth, whatever their pixels' sizes."""
    if any({"y", "x"} - image.coords.keys() or not image.rio.crs for image in (one, other)):
        return False
    return bool(one.rio.crs == other.rio.crs and one.rio.bounds() == other.rio.bounds())


def look_like_bands(one: Source, other: Source) -> bool:
    """Tell whether two files are named as bands, or are single bands of one place and date."""
    if named_as_bands(one, other):
        return True
    if not {one.suffix, other.suffix} <= _BAND_FILE_SUFFIXES:
        return False
    # The last number may be a band's, as in lsat7_2000_10.tif.
    stems = (re.sub(r"[-_]\d{1,2}$", "", source.stem) for source in (one, other))
    if len({tuple(_DATE_IN_NAME.findall(stem)) for stem in stems}) > 1:
        return False
    first = peek(one)
    if first is None or band_count(first) > 1:
        return False
    second = peek(other)
    return second is not None and band_count(second) == 1 and cover_one_place(first, second)
