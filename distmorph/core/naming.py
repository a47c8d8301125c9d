"""Names for the layers of an image, such as "opening 4 nir"."""

import itertools
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from distmorph.core.axes import plane_axes
from distmorph.core.conventions import SCALE_LABEL_COORDINATE


def plane_names(image: xr.DataArray, dims: Sequence[Hashable] | None = None) -> list[str]:
    """Name every layer along `dims`, by default all axes but y and x. The last varies fastest.

    Examples
    --------
    >>> image = xr.DataArray(
    ...     np.zeros((2, 2, 1, 1)),
    ...     dims=("scale", "band", "y", "x"),
    ...     coords={"scale_label": ("scale", ["original", "opening 4"]), "band": ["red", "nir"]},
    ... )
    >>> plane_names(image)
    ['original red', 'original nir', 'opening 4 red', 'opening 4 nir']
    """
    if dims is None:
        dims = [dim for dim in image.dims if dim not in plane_axes(image)]
    if not dims:
        return [str(image.name or "band 1")]
    return [" ".join(parts) for parts in itertools.product(*(_labels(image, dim) for dim in dims))]


def _labels(image: xr.DataArray, dim: Hashable) -> list[str]:
    if SCALE_LABEL_COORDINATE in image.coords and image[SCALE_LABEL_COORDINATE].dims == (dim,):
        dim = SCALE_LABEL_COORDINATE
    if dim not in image.coords:
        return [f"{dim} {number}" for number in range(1, image.sizes[dim] + 1)]
    values = image[dim].to_numpy()
    if values.dtype.kind == "M":
        return np.datetime_as_string(values, unit="auto").tolist()
    if values.dtype.kind in "OSTU":
        return values.astype(str).tolist() if values.dtype.kind == "S" else list(map(str, values))
    return [f"{dim} {value}" for value in values]
