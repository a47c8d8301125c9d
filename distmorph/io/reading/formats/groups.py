"""What an image in a group of a NetCDF file or Zarr store takes from other groups."""

from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePosixPath

import xarray as xr

from distmorph.core.axes import band_axes
from distmorph.core.georeferencing.mappings import declared_mapping
from distmorph.io.reading.layer import Layer

# Opens the group with this path.
Opener = Callable[[str], xr.Dataset]

# Where NASA's spectrometers, such as EMIT, keep their wavelengths and good bands.
_BAND_GROUP = "sensor_band_parameters"
_INHERITED = "distmorph_inherited"


def with_inherited(dataset: xr.Dataset, group: str | None, open_group: Opener) -> xr.Dataset:
    """Add the coordinates and grid mappings that are missing, from the nearest group above."""
    wanted: set[Hashable] = {dim for dim in dataset.dims if not str(dim).startswith("phony_dim")}
    wanted |= {declared_mapping(array) for array in dataset.data_vars.values()} - {None}
    for parent in PurePosixPath("/", group or "").parents:
        if missing := wanted - dataset.variables.keys():
            above = open_group(str(parent))
            found = _fitting(dataset, above, missing & above.variables.keys())
            for variable in found.values():
                variable.encoding[_INHERITED] = True
            dataset = dataset.assign_coords(xr.Coordinates(found, indexes={}))
    return dataset


def with_inheritance_noted(layers: Iterable[Layer], dataset: xr.Dataset) -> list[Layer]:
    """Note a grid that release 0.1.0 lost, so that its outputs do not count as finished."""
    was_lost = any(_INHERITED in variable.encoding for variable in dataset.variables.values())
    return [
        replace(layer, corrections=layer.corrections + ("grid",) * was_lost) for layer in layers
    ]


def with_band_parameters(dataset: xr.Dataset, open_group: Opener) -> xr.Dataset:
    """Add the variables that describe the bands, if the file has a group for them."""
    axes = [(axis,) for axis in band_axes(dataset)]
    with suppress(OSError):  # Most files have none.
        other = open_group(_BAND_GROUP) if axes else xr.Dataset()
        names = [name for name in other if other[name].dims in axes and name not in dataset]
        return dataset.assign(_fitting(dataset, other, names))
    return dataset


def _fitting(
    dataset: xr.Dataset, other: xr.Dataset, names: Iterable[Hashable]
) -> dict[Hashable, xr.Variable]:
    variables = {name: other.variables[name] for name in names}
    return {name: v for name, v in variables.items() if v.sizes.items() <= dataset.sizes.items()}
