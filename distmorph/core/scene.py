"""The one form that every kind of image takes inside distmorph."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from distmorph.core.arrays import Array
from distmorph.core.block import Block
from distmorph.core.conventions import NODATA_ATTRIBUTE
from distmorph.core.errors import DistmorphError
from distmorph.core.fingerprints import origin_of, set_origin
from distmorph.core.result import ResultSpec, ValueKind, add_step
from distmorph.core.stage import Stage

# Names the band axis, of length one, of an image that has none.
NO_BANDS = "__no_bands__"


@dataclass(frozen=True, eq=False)
class Scene:
    """An image as (*carried, band, *spatial), with its validity and its way back to the user."""

    array: xr.DataArray  # has a band axis, even for an image that came without one
    ndim: int  # the number of spatial axes
    bands: tuple[Hashable, ...]  # positions from 0 where the image has no labels
    nodata: tuple[np.generic | None, ...]  # one a band
    mask: Array | None  # (*carried, 1, *spatial), true where valid
    wrap: Callable[["Scene"], Any]
    value_kind: ValueKind = ValueKind.PIXELS  # of all the stages since the user's image
    # The stages that made this scene, and the scene that they read, so that more can be fused in.
    pending: "tuple[Scene, tuple[Stage, ...]] | None" = None

    @property
    def pixels(self) -> Array:
        """The array alone."""
        return self.array.data

    @property
    def shape(self) -> tuple[int, ...]:
        """The spatial shape."""
        return self.array.shape[-self.ndim :]

    @property
    def is_lazy(self) -> bool:
        """Whether Dask holds the pixels."""
        return isinstance(self.pixels, da.Array)

    @property
    def band_axis(self) -> int:
        """The position of the band axis, which is also the number of carried axes."""
        return self.array.ndim - self.ndim - 1

    @property
    def band_dim(self) -> Hashable:
        """The name of the band axis."""
        return self.array.dims[self.band_axis]

    @property
    def can_be_invalid(self) -> bool:
        """Whether any pixel might be invalid."""
        has_nodata = any(value is not None for value in self.nodata)
        return has_nodata or self.mask is not None or self.array.dtype.kind == "f"

    def probe(self) -> Block:
        """Return a one-pixel block like this scene's, on which to try a space before any work."""
        shape = (1,) * self.ndim
        pixels = np.zeros((len(self.bands), *shape), self.array.dtype)
        return Block(pixels, None, self.bands, {"marker": np.zeros((1, *shape))})

    def after(self, spec: ResultSpec, pixels: Array) -> "Scene":
        """Return the scene of `pixels`, which are made from this one as `spec` says."""
        dims, coords, mask = list(self.array.dims), self.array.coords, self.mask
        bands, nodata = self.bands, self.nodata
        if spec.bands is not None:
            name, bands = spec.bands
            dims[self.band_axis] = name or NO_BANDS
            along_bands = [key for key, values in coords.items() if self.band_dim in values.dims]
            coords = self.array.drop_vars(along_bands).coords
            coords = coords.assign({name: list(bands)}) if name else coords
        if spec.new_axis is not None:
            (axis,) = spec.new_axis.dims
            if axis in dims:
                raise DistmorphError(f"the image already has an axis {axis!r}; rename it first")
            dims.insert(self.band_axis, axis)
            coords = coords.assign(spec.new_axis)
            mask = None if mask is None else np.expand_dims(mask, self.band_axis)

        attrs = spec.value_kind.keep_attributes(self.array.attrs)
        if spec.value_kind is not ValueKind.PIXELS:
            is_marked = spec.marks_invalid and self.can_be_invalid
            nodata = (spec.mark if is_marked else None,) * len(bands)
            attrs |= {NODATA_ATTRIBUTE: spec.mark} if is_marked else {}
        array = xr.DataArray(pixels, coords, dims, attrs=attrs)
        array.name = spec.name or self.array.name
        array.encoding = spec.value_kind.keep_encoding(self.array.encoding)
        if mask is not None:
            mask = np.broadcast_to(
                mask, (*pixels.shape[: -self.ndim - 1], *mask.shape[-self.ndim - 1 :])
            )
        value_kind = max(self.value_kind, spec.value_kind)
        return replace(
            self,
            array=array,
            bands=bands,
            nodata=nodata,
            mask=mask,
            value_kind=value_kind,
            pending=None,
        )

    def outline(self, spec: ResultSpec) -> "Scene":
        """Return a scene with the axes and dtype of a result, whose pixels take no memory."""
        *carried, bands = self.array.shape[: -self.ndim]
        bands = bands if spec.bands is None else len(spec.bands[1])
        shape = (*carried, *spec.added_shape, bands, *self.shape)
        return self.after(spec, np.broadcast_to(np.zeros((), spec.dtype), shape))

    def made_from(
        self, source: "Scene", record: Mapping[str, Any], others: Iterable[Any], is_described: bool
    ) -> "Scene":
        """Return this scene with a step in its provenance.

        `is_described` says that the record, the source and the `others` that the step read settle
        every pixel. The result then keeps its fingerprint from one release to the next.
        """
        array = self.array.copy(deep=False)
        array.attrs = add_step(array.attrs, record)
        if is_described and self.is_lazy:
            inputs = list(map(origin_of, [source.array, source.mask, *(list(others) or [None])]))
            set_origin(array, record, inputs, source.ndim, source.bands, source.nodata)
        return replace(self, array=array)

    def to_image(self) -> Any:
        """Return the kind of image that the user gave."""
        return self.wrap(self)
