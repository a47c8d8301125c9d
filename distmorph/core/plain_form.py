"""The plain form of a labelled image, which operators and the writer both start from.

In it, validity is in nodata attributes and a boolean coordinate `valid`, and attributes describe
the bands that the image has now. So what an operator honours is also what is saved.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.axes import band_axes, named_plane
from distmorph.core.band_attributes import (
    BAND_ATTRIBUTE_COORDINATES,
    with_current_band_attributes,
    without_stale_lists,
)
from distmorph.core.conventions import VALID_COORDINATE
from distmorph.core.result import NODATA_ATTRIBUTES
from distmorph.core.validity import as_pixel, with_plain_validity
from distmorph.core.warning import warn


def plain_image(image: xr.DataArray, band_dim: Hashable | None) -> xr.DataArray:
    """Return an image in its plain form, computing nothing."""
    return with_current_band_attributes(with_plain_validity(image, band_dim), band_dim)


def plain_dataset(dataset: xr.Dataset) -> xr.Dataset:
    """Return a Dataset whose variables are in their plain form, and share one `valid`."""
    if VALID_COORDINATE in dataset.data_vars and len(dataset.data_vars) > 1:
        is_mask = dataset[VALID_COORDINATE].dtype == bool
        dataset = dataset.set_coords([VALID_COORDINATE] * is_mask)
    names = image_variables(dataset)
    if not any(band_axes(dataset[name]) for name in names):
        dataset = without_stale_lists(dataset, len(names))
    for name in names:
        image = dataset[name]
        if not image.attrs.keys() & NODATA_ATTRIBUTES:
            image = image.assign_attrs(dataset_nodata(dataset, image.dtype))
        dataset = with_image(dataset, plain_image(image, next(iter(band_axes(image)), None)))
    return dataset


def image_variables(dataset: xr.Dataset) -> list[Hashable]:
    """Return the variables that hold pixels, and not such things as a CRS or the bands' widths."""
    arrays = {name: v for name, v in dataset.data_vars.items() if v.dtype.kind in "biuf" and v.ndim}
    plane = named_plane(dataset) or max((v.dims for v in arrays.values()), key=len, default=())
    return [name for name, array in arrays.items() if set(plane) <= set(array.dims)]


def with_image(dataset: xr.Dataset, image: xr.DataArray) -> xr.Dataset:
    """Put a changed variable back, with its validity and the coordinates of its bands."""
    # Bare variables are assigned, since xarray would compute lazy coordinates to compare them.
    former = dataset[image.name].coords
    changed = {VALID_COORDINATE, *BAND_ATTRIBUTE_COORDINATES}.intersection(image.coords)
    coords = {name: image[name].variable for name in changed}
    if VALID_COORDINATE in coords.keys() & dataset.coords.keys() - former.keys():
        # The Dataset's mask has an axis that this variable lacks.
        coords[VALID_COORDINATE] = coords[VALID_COORDINATE] & dataset[VALID_COORDINATE].variable
    if len(dataset.data_vars) == 1:
        dataset = dataset.drop_vars(former.keys() - image.coords.keys())
    return dataset.assign_coords(coords).assign({image.name: image.variable})


def dataset_nodata(dataset: xr.Dataset, dtype: np.dtype) -> dict[str, Any]:
    """Return the nodata that `to_dataset("band")` has moved from an image to its Dataset."""
    declared = {name: dataset.attrs[name] for name in NODATA_ATTRIBUTES if name in dataset.attrs}
    return {n: v for n, v in declared.items() if np.isscalar(v) and as_pixel(v, dtype) is not None}


def without_stray_labels(image: xr.DataArray) -> xr.DataArray:
    """Drop a single label that has replaced those of a whole axis.

    A mask made from `scene.sel(band=1)` brings its label along when it is assigned to the scene.
    """
    scalars = [name for name, coord in image.coords.variables.items() if not coord.ndim]
    stray = [dim for dim in image.dims if dim in scalars]
    if not stray:
        return image
    warn(
        f"the labels along {stray[0]!r} were replaced by the one label of a mask, and are lost; "
        f"to keep them, select the mask's {stray[0]} with drop=True"
    )
    of_one_band = {"wavelength", "fwhm", *BAND_ATTRIBUTE_COORDINATES}.intersection(scalars)
    image = image.copy(deep=False)
    for name in (*stray, *of_one_band):
        del image.coords[name]  # `drop_vars` fails on such an array
    return image
