"""Keeping attributes that list a value for each band in step with the bands.

xarray does not slice attributes, so `sel` and `isel` leave such a list stale. It does slice
coordinates, so each list has a coordinate beside it, from which it is made again.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.warning import warn

# For each list, its coordinate and the attribute that takes its place for a single band.
_LISTS = {
    "scales": ("band_scale", "scale_factor"),
    "offsets": ("band_offset", "add_offset"),
    "units": ("band_units", "units"),
    "long_name": ("band_long_name", "long_name"),
    "nodatavals": ("band_nodata", "nodata"),
}
_PACKING = ("scales", "offsets")
BAND_ATTRIBUTE_COORDINATES = tuple(coordinate for coordinate, _ in _LISTS.values())
# In the encoding of the band axis of a file that has no such coordinates: its labels when opened.
STORED_LABELS = "distmorph_stored_labels"


def band_coordinates(attrs: Mapping[Any, Any], axis: Hashable) -> dict[Hashable, xr.Variable]:
    """Return a coordinate for each list among attributes that are in step with the bands."""
    return {
        coordinate: xr.Variable([axis], np.array(attrs[name]))
        for name, (coordinate, _) in _LISTS.items()
        if _is_list(attrs.get(name))
    }


def with_current_band_attributes(image: xr.DataArray, axis: Hashable | None) -> xr.DataArray:
    """Return the image with lists that describe the bands it has now, wherever that can be told."""
    image = without_orphaned_coordinates(image).copy(deep=False)
    for name, (coordinate, single) in _LISTS.items():
        listed = image.attrs.get(name, ())
        if not _is_list(listed):
            continue
        known = image.coords.variables.get(coordinate)
        if known is None:
            known = _by_label(image, axis, listed)
        if known is None:
            if name in _PACKING and _seems_reordered(image, axis, listed):
                warn(
                    f"the bands seem to have been reordered, but {name!r} may be in their former "
                    "order, and is kept as it is; choose the bands with open_image's bands=, or "
                    f"set attrs[{name!r}] and label the bands afresh"
                )
            continue
        if not known.ndim:
            del image.attrs[name]
            image.attrs[single] = known.item()
            continue
        values = known.to_numpy().tolist()
        # A list of the right length with other values is the user's own.
        is_edited = len(listed) == len(values) and not set(values) <= set(listed)
        if not is_edited and values != list(listed):
            image.attrs[name] = tuple(values)
        if coordinate in image.coords or values != list(listed):
            image.coords[coordinate] = known.dims, np.array(image.attrs[name])
    return without_orphaned_coordinates(image)


def without_stale_lists(dataset: xr.Dataset, bands: int) -> xr.Dataset:
    """Drop the lists that `to_dataset("band")` left on a Dataset, if it has lost bands since."""
    stale = [
        name
        for name in (*_PACKING, "units")
        if _is_list(listed := dataset.attrs.get(name, ())) and len(set(listed)) > 1
        if len(listed) != bands
    ]
    if not stale:
        return dataset
    warn(
        f"the Dataset's attributes {stale} do not match its {bands} bands, and are dropped; "
        "choose the bands before to_dataset, or give each variable its own scale_factor"
    )
    dataset = dataset.copy()
    dataset.attrs = {name: value for name, value in dataset.attrs.items() if name not in stale}
    return dataset


def without_orphaned_coordinates(image: xr.DataArray) -> xr.DataArray:
    """Drop the coordinates of lists that are gone, as offsets are from a difference."""
    orphans = [
        coordinate
        for name, (coordinate, _) in _LISTS.items()
        if coordinate in image.coords and not _is_list(image.attrs.get(name))
    ]
    return image.drop_vars(orphans) if orphans else image


def _by_label(
    image: xr.DataArray, axis: Hashable | None, listed: Sequence[Any]
) -> xr.Variable | None:
    """Look each band up among those of the file that it was read from."""
    labels = image.coords.variables.get("band" if axis is None else axis)
    if labels is None:
        return None
    stored = labels.encoding.get(STORED_LABELS, ())
    if not stored and "rasterio_dtype" in image.encoding:  # rioxarray numbers bands from 1
        stored = range(1, len(listed) + 1)
    places = [stored.index(label) for label in labels.to_numpy().flat if label in stored]
    if len(stored) != len(listed) or len(places) != labels.size:
        return None
    return xr.Variable(labels.dims, np.array(listed)[places].reshape(labels.shape))


def _seems_reordered(image: xr.DataArray, axis: Hashable | None, listed: Sequence[Any]) -> bool:
    """Tell bands that rioxarray may have numbered. `astype` and `where` drop the proof of that."""
    if axis not in image.coords or len(set(listed)) == 1:
        return False
    labels, numbers = image[axis].to_numpy().tolist(), list(range(1, len(listed) + 1))
    return labels != numbers and len(labels) == len(numbers) and set(labels) == set(numbers)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | np.ndarray) and np.ndim(value) == 1 and len(value) > 0
