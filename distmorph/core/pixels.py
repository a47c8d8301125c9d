"""Refusing arrays that are no image, in the same words wherever one comes in."""

import dask.array as da
import numpy as np
import xarray as xr

from distmorph.core.arrays import Array
from distmorph.core.errors import DistmorphError


def check_pixels(image: Array | xr.DataArray) -> None:
    """Refuse an array that no operator can work on."""
    if image.dtype.kind == "c":
        raise DistmorphError("complex pixels have no order; take abs(image) or image.real first")
    if image.dtype.kind not in "biuf" or image.dtype.itemsize > 8:
        raise DistmorphError(
            f"pixels must be booleans, integers or floats of up to 64 bits, not {image.dtype}"
        )
    check_chunks(image)
    if 0 in image.shape or not image.shape:
        raise DistmorphError(f"the image has no pixels: its shape is {image.shape}")


def check_chunks(image: Array | xr.DataArray | xr.Variable) -> None:
    """Refuse a lazy array whose chunks cannot be worked on."""
    if getattr(image, "chunks", None) is not None:
        refuse_query_planning()
    if np.isnan(image.shape).any():
        raise DistmorphError(
            "the image's chunk sizes are unknown; call compute_chunk_sizes() first"
        )


def refuse_query_planning() -> None:
    """Refuse Dask's experimental arrays, which lack the graphs that distmorph builds on."""
    if da.array_expr_enabled():
        raise DistmorphError(
            "lazy images do not work with Dask's experimental array.query-planning; turn it off "
            "before dask.array is imported, as with DASK_ARRAY__QUERY_PLANNING=False"
        )
