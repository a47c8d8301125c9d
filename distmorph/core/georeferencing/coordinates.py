"""What coordinates say of where pixels lie. Unlike attributes, they follow crops and slices."""

from collections.abc import Hashable, Mapping

import dask
import dask.array as da
import numpy as np
import xarray as xr
from affine import Affine

from distmorph.core.georeferencing.crs import EPSG_COORDINATE
from distmorph.core.georeferencing.transforms import (
    SAME_GRID,
    attribute_transform,
    fit_transform,
)
from distmorph.core.warning import warn

Plane = tuple[Hashable, Hashable]

# rioxarray's names for the x and y of each pixel of a rotated raster.
CENTRES = ("xc", "yc")
# The units of coordinates that count pixels, as odc-geo spells them.
PIXEL_UNITS = "pixel"
_OUR_CENTRES = "centre of the pixel"
PACKING = ("scale_factor", "add_offset")


def axis_values(axis: xr.DataArray) -> np.ndarray:
    """Return a coordinate's values, which `mask_and_scale=False` leaves packed in integers."""
    values = axis.to_numpy()
    # rioxarray unpacks them to floats, and keeps the attributes.
    if values.dtype.kind not in "iu" or not axis.attrs.keys() & PACKING:
        return values
    return values * float(axis.attrs.get("scale_factor", 1)) + float(
        axis.attrs.get("add_offset", 0)
    )


def pixel_centres(
    transform: Affine | None, chunks: Mapping[str, tuple[int, ...]]
) -> dict[Hashable, xr.Variable]:
    """Return lazy coordinates that remember where each pixel lies, in `chunks` along y and x.

    They have two axes even where one would do, since rioxarray reprojects no others.
    """
    rows, columns = (da.arange(sum(sizes), chunks=(sizes,)) + 0.5 for sizes in chunks.values())
    a, b, c, d, e, f = (transform or Affine.identity())[:6]
    attrs = {"long_name": _OUR_CENTRES} | ({} if transform else {"units": PIXEL_UNITS})
    values = (a * columns + c) + b * rows[:, None], (d * columns + f) + e * rows[:, None]
    return {
        name: xr.Variable(list(chunks), v, attrs) for name, v in zip(CENTRES, values, strict=True)
    }


def tracking_coordinates(image: xr.DataArray | xr.Dataset, plane: Plane) -> list[Hashable]:
    """Name the coordinates that only follow slices, and are spent once those are recorded."""
    ours = [
        name
        for name in CENTRES
        if name in image.coords and image[name].attrs.get("long_name") == _OUR_CENTRES
    ]
    return [*ours, *(axis for axis in plane if counts_pixels(image, axis))]


def counts_pixels(image: xr.DataArray | xr.Dataset, name: Hashable) -> bool:
    return name in image.coords and image[name].attrs.get("units") == PIXEL_UNITS


def slice_taken(
    image: xr.DataArray | xr.Dataset, plane: Plane, recorded: Affine | None
) -> Affine | None:
    """Return the transform from an image's pixels to those of the grid that it was cut from.

    It is None if they were picked unevenly, and the identity if no coordinate tells.
    """
    places = _places_by_centres(image, plane, recorded)
    if places is None and all(counts_pixels(image, axis) for axis in plane):
        places = image[plane[0]].to_numpy(), image[plane[1]].to_numpy()
    return Affine.identity() if places is None else fit_transform(*places, Affine.identity())


def _places_by_centres(
    image: xr.DataArray | xr.Dataset, plane: Plane, recorded: Affine | None
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the rows and columns of the recorded grid on which `xc` and `yc` lie, if they do."""
    if not all(name in image.coords and set(image[name].dims) == set(plane) for name in CENTRES):
        return None
    if counts_pixels(image, CENTRES[0]) != (recorded is None):
        return None
    centres = [image[name].variable.transpose(*plane) for name in CENTRES]
    left, top = dask.compute([v[:, 0].data for v in centres], [v[0].data for v in centres])
    inverse = np.reshape(list(~(recorded or Affine.identity())), (3, 3))
    (still_column, rows), (columns, still_row) = (
        inverse[:2, :2] @ np.array(edge) + inverse[:2, 2:] for edge in (left, top)
    )
    # Slices and block means land on whole and half pixels. Anything else is of another grid, and
    # so the transform was written later.
    halves = 2 * np.concatenate([rows, columns])
    errors = [still_column - columns[0], still_row - rows[0], halves - halves.round()]
    if (np.abs(np.concatenate(errors)) > SAME_GRID).any():
        return None
    return (2 * rows).round() / 2, (2 * columns).round() / 2


def corner_offsets(
    image: xr.DataArray | xr.Dataset, plane: Plane, has_geotransform: bool
) -> tuple[float, float]:
    """Return what takes y and x to pixel centres, since stackstac's mark top left corners."""
    y, x = (image[axis].to_numpy() for axis in plane)
    grid = getattr(image.attrs.get("spec"), "transform", None)
    if not isinstance(grid, Affine):
        grid = attribute_transform(image.attrs)
        if EPSG_COORDINATE not in image.coords or (grid is None and has_geotransform):
            return 0, 0
    if {y.dtype.kind, x.dtype.kind} != {"f"}:
        return 0, 0
    is_sure = grid is not None
    if grid is None:
        # stackstac snaps its grids to multiples of the pixel's size.
        if not (fitted := fit_transform(y, x, None)):
            return 0, 0
        grid = Affine.scale(abs(fitted.a), -abs(fitted.e))
    rows, columns = (y - grid.f) / grid.e, (x - grid.c) / grid.a
    places = np.concatenate([rows, columns])
    if _are_whole(places):
        if not is_sure:
            _warn_of_guess("corners", "keep the attributes that stackstac gave it")
        return grid.e / 2, grid.a / 2
    # The means of an even number of corners look like the centres of a strided slice.
    is_even = any(len(axis) > 1 and _are_whole(np.diff(axis) / 2) for axis in (rows, columns))
    if is_sure and is_even and _are_whole(2 * places):
        _warn_of_guess("centres", "if it was coarsened, stack it with xy_coords='center'")
    return 0, 0


def _are_whole(values: np.ndarray) -> bool:
    return bool((np.abs(values - values.round()) <= SAME_GRID).all())


def _warn_of_guess(taken: str, fix: str) -> None:
    warn(
        f"x and y of this stackstac array may mark pixel corners or centres, and are taken for "
        f"{taken}; {fix}"
    )
