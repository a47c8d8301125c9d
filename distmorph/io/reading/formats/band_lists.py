"""Wavelengths and bad-band lists, as ENVI headers, GeoTIFF tags and NetCDF variables give them."""

from collections.abc import Container, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import rasterio
import xarray as xr

from distmorph.core.warning import warn
from distmorph.io.reading.layer import Band

# The names of bad-band lists, each with the entry that marks a bad band.
_BAD_BAND_LISTS = {
    "bbl": 0, "bad_band_list": 0, "good_wavelengths": 0, "good_bands": 0, "good_band": 0,
    "bad_bands": 1, "bad_band": 1,
}  # fmt: skip
_SPECTRAL = ("wavelength", "fwhm")
# GDAL's own tags for them, in micrometres.
_IMAGERY = {"wavelength": "CENTRAL_WAVELENGTH_UM", "fwhm": "FWHM_UM"}

Lists = Mapping[str, Sequence[float]]


def with_lists(bands: Sequence[Band], lists: Lists) -> list[Band]:
    """Return `bands` with their wavelengths and widths, and the bad ones left out."""

    def described(place: int, band: Band) -> Band:
        entries = {name: values[place] for name, values in lists.items()}
        is_bad = any(entries.get(name) == mark for name, mark in _BAD_BAND_LISTS.items())
        spectral: dict[Hashable, Any] = {n: entries[n] for n in _SPECTRAL if n in entries}
        left_out = "bad-band list" if is_bad else band.left_out
        return replace(band, coords=spectral | dict(band.coords), left_out=left_out)

    return [described(place, band) for place, band in enumerate(bands)]


def lists_in(attrs: Mapping[Any, Any], count: int, source: object) -> Lists:
    """Return the lists among attributes or tags that have an entry for each of `count` bands."""
    lists = {}
    for key, value in attrs.items():
        name = str(key).lower()
        if name in (*_BAD_BAND_LISTS, *_SPECTRAL):
            values = _numbers(value)
            # Some files number their bad bands under the same names.
            if len(values) == count and (name in _SPECTRAL or set(values) <= {0, 1}):
                lists[name] = values
            elif name in _BAD_BAND_LISTS and values:
                warn(
                    f"{key!r} of {source} is ignored, since it is not a 0 or 1 for each of "
                    f"{count} bands; leave bad bands out with --bands (bands=)"
                )
    return lists


def without_lists(attrs: Mapping[Any, Any], lists: Container[str]) -> dict[Any, Any]:
    """Drop the attributes that the bands now hold, and that picking bands would leave stale."""
    return {key: value for key, value in attrs.items() if str(key).lower() not in lists}


def raster_lists(
    dataset: rasterio.DatasetReader, source: object, with_bad_bands: bool
) -> tuple[Lists, str | None]:
    """Return the lists in the tags of a raster or of its bands, and the wavelengths' unit."""
    shared = _lower(dataset.tags(ns="ENVI") | dataset.tags())
    own = [_lower(dataset.tags(number)) for number in dataset.indexes]
    # Often only the bad bands have a tag.
    absent = {name: str(1 - mark) for name, mark in _BAD_BAND_LISTS.items()}
    fields = shared | {
        name: ",".join(tags.get(name, absent.get(name, "")) for tags in own)
        for name in set().union(*own) & {*_BAD_BAND_LISTS, *_SPECTRAL}
    }
    if not with_bad_bands:
        fields = without_lists(fields, _BAD_BAND_LISTS)
    unit = (shared | own[0]).get("wavelength_units")
    if "wavelength" not in fields and dataset.tags(1, ns="IMAGERY"):
        imagery = [dataset.tags(number, ns="IMAGERY") for number in dataset.indexes]
        fields |= {
            n: ",".join(tags.get(tag, "") for tags in imagery) for n, tag in _IMAGERY.items()
        }
        unit = "Micrometers"
    lists = lists_in(fields, dataset.count, source)
    has_unit = "wavelength" in lists and str(unit).lower() not in ("unknown", "index")
    return lists, unit if has_unit else None


def variable_lists(
    dataset: xr.Dataset, array: xr.DataArray, axis: Hashable | None, source: object
) -> Lists:
    """Return the lists in the attributes of a variable, or in other variables along its bands."""
    if axis is None:
        return lists_in(array.attrs, 1, source)
    beside = {name: v for name, v in dataset.variables.items() if v.dims == (axis,)}
    return lists_in(dataset.attrs | array.attrs | beside, array.sizes[axis], source)


def _numbers(value: Any) -> list[float]:
    entries = value.strip("{}[]() ").replace(",", " ").split() if isinstance(value, str) else value
    with suppress(TypeError, ValueError):
        return np.ravel(entries).astype(float).tolist()
    return []


def _lower(tags: Mapping[str, str]) -> dict[str, str]:
    return {name.lower(): text for name, text in tags.items()}
