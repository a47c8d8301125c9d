"""The public way to write an image."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any, Literal

import dask.array as da
import numpy as np
import xarray as xr

from distmorph.core.empty_bands import refuse_empty_input_bands
from distmorph.core.fingerprints import dataset_fingerprint
from distmorph.io.writing.compute import progress_listener
from distmorph.io.writing.output import Output
from distmorph.io.writing.prepare import as_dataset, labelled
from distmorph.io.writing.protection import files_read_by


def save_image(
    image: xr.DataArray | xr.Dataset | np.ndarray | da.Array,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    resume: bool = False,
    format: Literal["zarr", "geotiff", "cog"] | None = None,
    channel_axis: int | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> None:
    """Compute an image chunk by chunk and write it as Zarr, GeoTIFF or COG.

    The work runs on the current Dask scheduler or `Client`. It gathers in `<path>.partial`, and
    nothing appears at `path` until all of it is written.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Pixels are stored as they are, with their coordinates, validity, georeferencing and
        provenance.
    path : str or path
        A local path or an fsspec URL such as ``s3://bucket/profile.zarr``.
    overwrite : bool
        Replace an existing output, once the new one is whole. Without `resume`, also discard an
        unfinished one.
    resume : bool
        Compute only what an interrupted call left missing. The image must be made as it was then.
    format : {"zarr", "geotiff", "cog"}, optional
        By default ``.zarr`` means Zarr, and ``.tif`` or ``.tiff`` means GeoTIFF.
    channel_axis : int, optional
        The band axis of a bare array. Needed from three axes up.
    storage_options : dict, optional
        Passed to fsspec, and never recorded.

    Raises
    ------
    FileExistsError
        If the output exists, is unfinished, or is being written by another job.
    DistmorphError
        If the output is an input, the format cannot hold the image, or the image differs from
        the one being resumed.

    See Also
    --------
    open_image : Reads the result back.
    progress : Shows how far the work is.

    Examples
    --------
    >>> import tempfile
    >>> import distmorph as dm
    >>> pixels = np.arange(24, dtype="uint16").reshape(2, 3, 4)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dm.save_image(pixels, f"{folder}/cube.zarr", channel_axis=0)
    ...     dict(xr.open_zarr(f"{folder}/cube.zarr")["image"].sizes)
    {'band': 2, 'y': 3, 'x': 4}
    """
    named = labelled(image, channel_axis)
    dataset = as_dataset(named)
    with Output(
        path,
        fingerprint=partial(dataset_fingerprint, dataset),
        inputs=files_read_by(named),
        overwrite=overwrite,
        resume=resume,
        format=format,
        storage_options=storage_options,
    ) as output:
        if not output.is_finished:
            refuse_empty_input_bands(named)
        listener = progress_listener.get()
        output.write(dataset, partial(listener, "saving") if listener else None)
