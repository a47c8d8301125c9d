"""The kinds of array that users pass, and those that distmorph passes around."""

from collections.abc import Mapping, Sequence
from enum import Enum
from types import MappingProxyType
from typing import NamedTuple, TypeAlias, TypeVar

import dask.array as da
import numpy as np
import xarray as xr
from dask.array.utils import meta_from_array

Array: TypeAlias = np.ndarray | da.Array
Image: TypeAlias = xr.DataArray | xr.Dataset | np.ndarray | da.Array
# Operators return the kind of image that they are given.
ImageT = TypeVar("ImageT", bound=Image)

# Other images on a scene's grid, by name, each as (*carried, plane, *spatial).
Extras: TypeAlias = Mapping[str, Array]
NO_EXTRAS: Extras = MappingProxyType({})


def is_masked(array: Array) -> bool:
    """Tell whether an array, or each chunk of a Dask array, is a masked array."""
    return np.ma.isMaskedArray(meta_from_array(array))


class Unset(Enum):
    """The default of `channel_axis`, for which None says that a bare array has no bands."""

    UNSET = "unset"

    def __repr__(self) -> str:
        return "<unset>"


UNSET = Unset.UNSET
ChannelAxis: TypeAlias = int | str | Unset | None
Dims: TypeAlias = Sequence[int | str] | None


class Layout(NamedTuple):
    """How to read an image that does not say so itself."""

    channel_axis: ChannelAxis = UNSET
    dims: Dims = None
    nodata: float | None = None
