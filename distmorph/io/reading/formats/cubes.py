"""Describing bare arrays: NumPy's .npy files and MATLAB's .mat files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from distmorph.core.errors import DistmorphError, unknown
from distmorph.io.reading.access.sources import Source
from distmorph.io.reading.formats.datasets import require_package
from distmorph.io.reading.formats.truncation import truncated
from distmorph.io.reading.layer import Band, Layer, Window, check_size, pixel_dtype, several_images

_NUMERIC_CLASSES = ("double", "single", "logical", "int", "uint")


@dataclass(frozen=True)
class _Cube:
    """Reads the array that `load` gives, with its bands first."""

    load: Callable[[], np.ndarray]
    band_axis: int | None

    def read(self, indexes: Sequence[int], window: Window) -> np.ndarray:
        array = self.load()
        array = array[None] if self.band_axis is None else np.moveaxis(array, self.band_axis, 0)
        return np.asarray(array[:, *window][list(indexes)])


def describe_npy(
    source: Source, variable: str | None, channel_axis: int | str | None
) -> list[Layer]:
    """Describe a .npy file, which is mapped into memory for each read."""
    if variable is not None:
        raise DistmorphError(f"{source} has no variables; leave out --variable")
    load = partial(np.load, _on_disk(source), mmap_mode="r")
    try:
        return [_layer(source, "NumPy", load, channel_axis, is_mapped=True)]
    except ValueError as error:
        raise truncated(source) if "mmap length" in str(error) else error from None


def describe_mat(
    source: Source, variable: str | None, channel_axis: int | str | None
) -> list[Layer]:
    """Describe the one image in a .mat file, which can only be loaded whole."""
    require_package("scipy", source)
    from scipy.io import matlab

    path = _on_disk(source)
    is_hdf5 = matlab.matfile_version(path)[0] == 2
    require_package("h5py" if is_hdf5 else "scipy", source)
    shapes = {
        name: shape
        for name, shape, kind in (_list_hdf5(path) if is_hdf5 else matlab.whosmat(path))
        if kind.startswith(_NUMERIC_CLASSES) and sum(size > 1 for size in shape) >= 2
    }
    if variable is None:
        # A cube often comes with its ground truth, which has fewer axes.
        most = max(map(len, shapes.values()), default=0)
        names = [name for name, shape in shapes.items() if len(shape) == most]
        if len(names) != 1:
            raise (
                several_images(source, names)
                if names
                else DistmorphError(f"{source} holds no image")
            )
        variable = names[0]
    if variable not in shapes:
        raise unknown(f"variable of {source}", variable, shapes)
    check_size(source, 1, shapes[variable])
    load = partial(_load_hdf5 if is_hdf5 else _load_mat, path, variable)
    return [_layer(source, "MATLAB", load, channel_axis, is_mapped=False)]


def _layer(
    source: Source,
    format: str,
    load: Callable[[], np.ndarray],
    channel_axis: int | str | None,
    is_mapped: bool,
) -> Layer:
    array = load()
    shape, dtype = list(array.shape), pixel_dtype(source, array.dtype)
    size = " × ".join(map(str, shape))
    if channel_axis is None and array.ndim > 2:
        raise DistmorphError(
            f"cannot tell which axis of {source} holds the bands ({size}); "
            "give its position with --channel-axis (channel_axis=), such as -1 for the last"
        )
    positions = [str(axis) for axis in range(-array.ndim, array.ndim)]
    if channel_axis is not None and str(channel_axis) not in positions:
        raise unknown(f"axis of {source}", channel_axis, positions)
    band_axis = None if channel_axis is None else int(channel_axis)
    count = 1 if band_axis is None else shape.pop(band_axis)
    if len(shape) < 2:
        raise DistmorphError(f"{source} ({size}) needs two axes beside the bands")
    check_size(source, count, shape, dtype.itemsize)
    leading = [f"axis_{index}" for index in range(len(shape) - 2)]
    return Layer(
        source,
        format,
        [Band(index, dtype) for index in range(count)],
        axes=(*leading, "band", "y", "x"),
        sizes=dict(zip([*leading, "y", "x"], shape, strict=True)),
        blocks=(1,) * len(shape) if is_mapped else tuple(shape),
        read=_Cube(load, band_axis).read,
    )


def _on_disk(source: Source) -> str:
    if not source.is_local:
        raise DistmorphError(f"{source.suffix} files are read from disk only; download {source}")
    return source.path


def _load_mat(path: str, name: str) -> np.ndarray:
    from scipy.io import loadmat

    return loadmat(path, variable_names=[name])[name]


# MATLAB 7.3 files are HDF5, with the axes reversed.
def _list_hdf5(path: str) -> list[tuple[str, tuple[int, ...], str]]:
    import h5py

    with h5py.File(path) as file:
        return [
            (name, node.shape[::-1], np.bytes_(node.attrs.get("MATLAB_class", "")).decode())
            for name, node in file.items()
            if isinstance(node, h5py.Dataset)
        ]


def _load_hdf5(path: str, name: str) -> np.ndarray:
    import h5py

    with h5py.File(path) as file:
        return file[name][()].T
