"""Splitting a large image's blocks into panels that are computed one after another.

Under `map_overlap`, Dask holds several rows of input blocks while it waits for their
neighbours (dask/dask#3671), so its memory grows with the image. A panel bounds the rows' length,
at the price of reading the blocks around it a second time.
"""

import math
from collections.abc import Hashable

import dask.array as da
import numpy as np
import xarray as xr
from dask.core import istask

from distmorph.core.axes import plane_axes

# In blocks. A smaller panel holds fewer input blocks at once, and reads more of them twice.
LEAST_SIDE = 8
# Small blocks can be held in greater numbers.
ROW_BYTES = 2**27


def panel_lengths(image: xr.DataArray, threads: int) -> dict[Hashable, int]:
    """Return the length in pixels of a panel, for each axis that is to be split."""
    data = image.data
    block_bytes = math.prod(data.chunksize) * data.dtype.itemsize
    # With many more blocks than threads, few threads idle at the end of a panel.
    most = max(LEAST_SIDE, 2 * threads, ROW_BYTES // block_bytes)
    lengths = {}
    for dim in plane_axes(image):
        axis = image.dims.index(dim)
        blocks = data.numblocks[axis]
        if blocks > most and not _ends_share_work(data, axis):
            lengths[dim] = math.ceil(blocks / math.ceil(blocks / most)) * data.chunksize[axis]
    return lengths


def _ends_share_work(data: da.Array, axis: int) -> bool:
    """Tell whether the blocks at both ends of `axis` need one task, which panels would repeat.

    They do after a global step, as in a reconstruction, and when a file is read in whole rows.
    """
    corners = np.zeros((2, data.ndim), int)
    corners[1, axis] = data.numblocks[axis] - 1
    first, last = (dict(data.dask.cull({(data.name, *index)})) for index in corners.tolist())
    return any(istask(first[key]) for key in first.keys() & last.keys())
