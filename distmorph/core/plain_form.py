"""The plain form of a labelled image, which operators and the writer both start from.

In it, validity is in nodata attributes and a boolean coordinate `valid`, and attributes describe
the bands that the image has now. So what an operator honours is also what is saved.
"""

from collections.abc import Hashable
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from distmorph.core.axes import band_axes
from distmorph.core.band_attributes import BAND_ATTRIBUTE_COORDINATES, with_current_band_attributes
from distmorph.core.conventions import VALID_COORDINATE
from distmorph.core.result import NODATA_ATTRIBUTES
from distmorph.core.validity import as_pixel, with_plain_validity
from distmorph.core.warning import warn

LabelledT = TypeVar("LabelledT", xr.DataArray, xr.Dataset)


def plain_image(image: xr.DataArray, band_dim: Hashable | None) -> xr.DataArray:
    """Return an image in its plain form, computing nothing."""
    return with_plain_validity(with_current_band_attributes(image, band_dim), band_dim)


def plain_dataset(dataset: xr.Dataset) -> xr.Dataset:
    """Return a Dataset whose variables are in their plain form, and share one `valid`."""
    dataset = without_stray_labels(dataset)
    if VALID_COORDINATE in dataset.data_vars and len(dataset.data_vars) > 1:
        is_mask = dataset[VALID_COORDINATE].dtype == bool
        dataset = dataset.set_coords([VALID_COORDINATE] * is_mask)
    for name in list(dataset.data_vars):
        image = dataset[name]
        if not image.ndim or image.dtype.kind not in "biuf":
            continue
        if image.ndim > 1 and not image.attrs.keys() & NODATA_ATTRIBUTES:
            image = image.assign_attrs(_shared_nodata(dataset, image.dtype))
        image = plain_image(image, next(iter(band_axes(image)), None))
        # Variables are passed, since xarray would compute lazy coordinates to compare them.
        if len(dataset.data_vars) == 1:
            dataset = dataset.drop_vars(set(dataset[name].coords) - set(image.coords))
        changed = {VALID_COORDINATE, *BAND_ATTRIBUTE_COORDINATES}.intersection(image.coords)
        dataset = dataset.assign_coords({key: image[key].variable for key in changed})
        dataset = dataset.assign({name: image.variable})
    return dataset


def _shared_nodata(dataset: xr.Dataset, dtype: np.dtype) -> dict[str, Any]:
    """Return the nodata that `to_dataset("band")` has moved from an image to its Dataset."""
    declared = {name: dataset.attrs[name] for name in NODATA_ATTRIBUTES if name in dataset.attrs}
    return {n: v for n, v in declared.items() if np.isscalar(v) and as_pixel(v, dtype) is not None}


def without_stray_labels(image: LabelledT) -> LabelledT:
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
    return image.drop_vars([*stray, *of_one_band])
