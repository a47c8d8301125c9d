"""From the images that users have to a Scene, each with its way back."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from distmorph.core.arrays import UNSET, Array, ChannelAxis, Dims, Image, Layout, is_masked
from distmorph.core.axes import band_labels, find_band_dim, find_spatial_dims
from distmorph.core.band_attributes import without_orphaned_coordinates
from distmorph.core.cf import RANGE_ATTRIBUTES
from distmorph.core.conventions import (
    NODATA_ATTRIBUTE,
    PROVENANCE_ATTRIBUTE,
    read_provenance,
)
from distmorph.core.doubts import (
    warn_of_doubtful_integers,
    warn_of_doubtful_mask,
    warn_of_unexplained_axes,
)
from distmorph.core.empty_bands import checked_for_empty_bands, refuse_unless_all_or_none
from distmorph.core.errors import DistmorphError
from distmorph.core.legend import Legend
from distmorph.core.limits import MAX_BANDS
from distmorph.core.pixels import check_pixels
from distmorph.core.plain_form import plain_dataset, plain_image, without_stray_labels
from distmorph.core.result import ValueKind
from distmorph.core.scene import NO_BANDS, Scene
from distmorph.core.validity import (
    declared_mask,
    declared_nodata,
    with_given_nodata,
    without_nodata,
)


def as_scene(
    image: Image | Scene,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> Scene:
    """Read any kind of image as a Scene, computing nothing that is lazy."""
    if isinstance(image, Scene):
        return image
    scene = _unwrap(image, channel_axis, dims, nodata)
    if channel_axis is UNSET and isinstance(image, xr.DataArray | xr.Dataset):
        warn_of_unexplained_axes(scene)
    if nodata is None:
        warn_of_doubtful_mask(scene, image)
        warn_of_doubtful_integers(scene)
    return checked_for_empty_bands(scene)


def _unwrap(image: Image, channel_axis: ChannelAxis, dims: Dims, nodata: float | None) -> Scene:
    layout = Layout(None if channel_axis is UNSET else channel_axis, dims, nodata)
    if isinstance(image, xr.Dataset):
        return _from_dataset(image, layout)
    if isinstance(image, xr.DataArray):
        return _from_labelled(image, layout)
    if isinstance(image, np.ndarray | da.Array):
        if image.ndim >= 3 and channel_axis is UNSET:
            raise DistmorphError(
                f"an array of shape {image.shape} does not say which axis holds the bands; "
                "pass channel_axis=0 or -1, say, or channel_axis=None if none does"
            )
        return _from_bare(image, layout)
    raise DistmorphError(
        f"the image must be a DataArray, a Dataset, or a NumPy or Dask array, not a "
        f"{type(image).__name__}; open a file with open_image"
    )


def _from_labelled(image: xr.DataArray, layout: Layout) -> Scene:
    check_pixels(image)
    image = without_stray_labels(image)
    band_dim = find_band_dim(image, layout.channel_axis, layout.dims)
    spatial = find_spatial_dims(image, layout.dims, band_dim)
    image = plain_image(image, band_dim)
    if layout.nodata is not None:
        image = with_given_nodata(image, layout.nodata)
    array = image if band_dim is not None else image.expand_dims(NO_BANDS)
    array = array.transpose(..., NO_BANDS if band_dim is None else band_dim, *spatial)
    if not array.dtype.isnative:
        array = array.copy(deep=False, data=array.data.astype(array.dtype.newbyteorder("=")))
    array.encoding = image.encoding
    bands = band_labels(array, array.dims[-len(spatial) - 1])
    if len(bands) > MAX_BANDS:
        raise DistmorphError(
            f"the image has {len(bands):,} bands, past the limit of {MAX_BANDS:,}; "
            "check channel_axis=, or select fewer"
        )

    nodata = declared_nodata(array, len(bands))
    wrap = partial(_to_labelled, image.dims, band_dim, image.dtype)
    return Scene(array, len(spatial), bands, nodata, declared_mask(array, len(spatial)), wrap)


def _to_labelled(
    dims: Sequence[Hashable], band_dim: Hashable | None, dtype: np.dtype, scene: Scene
) -> xr.DataArray:
    """Put the axes back as they were, after any new ones."""
    array = without_orphaned_coordinates(scene.array)
    if scene.band_dim == NO_BANDS:
        array = array.squeeze(NO_BANDS, drop=True)
    former = [scene.band_dim if dim == band_dim else dim for dim in dims]
    array = array.transpose(..., *(dim for dim in former if dim in array.dims))
    if not dtype.isnative and scene.value_kind is ValueKind.PIXELS:
        array = array.copy(deep=False, data=array.data.astype(dtype))
    return array


def _from_bare(image: Array, layout: Layout) -> Scene:
    check_pixels(image)
    library = da.ma if isinstance(image, da.Array) else np.ma
    dims = [f"axis {axis}" for axis in range(image.ndim)]
    array = xr.DataArray(library.getdata(image) if is_masked(image) else image, dims=dims)
    band_dim = find_band_dim(array, layout.channel_axis, None)
    spatial = layout.dims or [dim for dim in dims if dim != band_dim]
    scene = _from_labelled(array, layout._replace(dims=spatial))
    if not is_masked(image):
        return replace(scene, wrap=lambda result: scene.wrap(result).data)

    masked = xr.Variable(dims, library.getmaskarray(image))
    whole = masked if band_dim is None else masked.any([band_dim])
    if band_dim is not None and not scene.is_lazy and whole.all():
        has_values = ~masked.all([dim for dim in dims if dim != band_dim])
        refuse_unless_all_or_none(scene.bands, has_values.data)

    def wrap(result: Scene) -> Array:
        pixels = scene.wrap(result)
        if result.value_kind is not ValueKind.PIXELS:
            # A classifier takes the dates of a pixel together, and needs them all.
            invalid = whole.any([dim for dim in whole.dims if dim not in pixels.dims])
            return library.masked_array(pixels.data, invalid.set_dims(pixels.sizes).data.copy())
        hidden = masked.set_dims(pixels.sizes).data.copy()
        with np.errstate(over="ignore"):  # NumPy's default fill value is too large for float16
            fill_value = getattr(image, "fill_value", None)
            return library.masked_array(pixels.data, hidden, fill_value=fill_value)

    return replace(scene, mask=(~whole).set_dims(scene.array.dims).data, wrap=wrap)


def _from_dataset(image: xr.Dataset, layout: Layout) -> Scene:
    image = plain_dataset(image)
    spatial = find_spatial_dims(image, layout.dims, None)
    layers = {name: v for name, v in image.data_vars.items() if set(spatial) <= set(v.dims)}
    first = next(iter(layers.values()), None)
    if first is None or any(set(layer.dims) != set(first.dims) for layer in layers.values()):
        found = {name: layer.dims for name, layer in image.data_vars.items()}
        raise DistmorphError(
            f"the variables of a Dataset are its bands and must share their axes, but they are "
            f"{found}; select some with dataset[[...]]"
        )
    if find_band_dim(first, layout.channel_axis, spatial) is not None:
        if len(layers) > 1:
            raise DistmorphError(
                f"the variables {list(layers)} each have a band axis; pass one of them"
            )
        scene = _from_labelled(first, layout)
        return replace(scene, wrap=lambda result: _with_layers(image, layers, [scene.wrap(result)]))

    for layer in layers.values():
        check_pixels(layer)
    dtype = np.result_type(*(layer.dtype for layer in layers.values()))
    if dtype.kind == "f" and any(
        v.dtype.kind in "iu" and v.dtype.itemsize == 8 for v in layers.values()
    ):
        raise DistmorphError("no dtype holds all of these bands exactly; convert them with astype")
    stack = xr.Variable.concat([layer.variable.astype(dtype) for layer in layers.values()], "band")
    coords = first.drop_vars("band", errors="ignore").coords.assign(band=list(layers))
    attrs = without_nodata(image.attrs, *RANGE_ATTRIBUTES)
    array = xr.DataArray(stack.data, coords, stack.dims, attrs=attrs)
    scene = _from_labelled(array.rename(None), layout)
    if layout.nodata is None:
        nodata = [declared_nodata(layer, 1)[0] for layer in layers.values()]
        scene = replace(scene, nodata=tuple(v if v is None else dtype.type(v) for v in nodata))
    else:
        for layer in layers.values():
            layer.attrs = without_nodata(layer.attrs)
    return replace(scene, wrap=partial(_to_dataset, image, layers, scene))


def _to_dataset(
    image: xr.Dataset, layers: dict[Hashable, xr.DataArray], source: Scene, scene: Scene
) -> xr.Dataset:
    """Split the bands into variables again, each with the attributes that still hold."""
    array, results = source.wrap(scene), []
    for place, (name, nodata) in enumerate(zip(scene.bands, scene.nodata, strict=True)):
        result = array.isel({scene.band_dim: place}, drop=True, missing_dims="ignore")
        former = layers.get(name, next(iter(layers.values())))
        if scene.value_kind is ValueKind.PIXELS:
            result = result.astype(former.dtype)
        result.attrs = scene.value_kind.keep_attributes(former.attrs)
        result.encoding = scene.value_kind.keep_encoding(former.encoding)
        if nodata is not None:
            result.attrs[NODATA_ATTRIBUTE] = result.dtype.type(nodata)
        if scene.band_dim == NO_BANDS:
            name = read_provenance(array.attrs)["steps"][-1]["operator"]
            result.attrs |= Legend.of(array.attrs).attrs
        results.append(result.rename(name))
    dataset = _with_layers(image, layers, results)
    if PROVENANCE_ATTRIBUTE in array.attrs:
        dataset.attrs[PROVENANCE_ATTRIBUTE] = array.attrs[PROVENANCE_ATTRIBUTE]
    return dataset


def _with_layers(image: xr.Dataset, former: Any, results: Sequence[xr.DataArray]) -> xr.Dataset:
    """Replace the band variables, without comparing coordinates, which would compute them."""
    others = {name: v.variable for name, v in image.data_vars.items() if name not in former}
    variables = {result.name: result.variable for result in results}
    return xr.Dataset(variables | others, results[0].coords, without_nodata(image.attrs))
