"""What a model remembers of the scene that it was trained on, to tell whether another suits it."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from distmorph.core.errors import DistmorphError
from distmorph.core.georeferencing.finding import georeferencing_of
from distmorph.core.plain import to_plain
from distmorph.core.plain_form import image_variables
from distmorph.core.scene import Scene
from distmorph.core.warning import warn
from distmorph.learn.labels import listed


@dataclass(frozen=True)
class SceneKind:
    """A scene's bands, other axes and pixels, in plain values."""

    bands: list[Any]
    carried: list[int]  # the lengths of axes such as time
    dtype: str
    pixel_size: list[float] | None  # width and height
    pixel_unit: str | None
    scaling: list[list[float]] | None = None  # each band's scale and offset, if any is declared

    @classmethod
    def of(cls, scene: Scene) -> Self:
        place, size, unit = georeferencing_of(scene.array), None, None
        if place.crs and place.transform:
            is_angle = place.crs.is_geographic
            a, b, _, d, e, _ = place.transform[:6]
            size = np.hypot([a, b], [d, e]) * (1 if is_angle else place.crs.units_factor[1])
            unit = "degrees" if is_angle else "m"
        carried = [length for length in scene.array.shape[: scene.band_axis] if length > 1]
        bands, dtype = to_plain(scene.bands), scene.array.dtype.name
        return cls(bands, carried, dtype, to_plain(size), unit, _scaling(scene))

    def __str__(self) -> str:
        pixels = f", in pixels of {self._pixels}" if self.pixel_size else ""
        return f"the {self.dtype} bands {listed(self.bands)}{pixels}"

    @property
    def _pixels(self) -> str:
        return " × ".join(f"{side:.4g}" for side in self.pixel_size or ()) + f" {self.pixel_unit}"

    def check(self, scene: Scene) -> None:
        """Refuse a scene with other bands, and warn of one that may be unlike in other ways."""
        other = self.of(scene)
        self._check_bands(other.bands)
        if other.carried != self.carried:
            ours, theirs = math.prod(self.carried), math.prod(other.carried)
            raise DistmorphError(
                f"the model was trained on {ours} date(s) or layer(s) of its bands, and this scene "
                f"has {theirs}; select as many, as with isel"
            )
        if self.pixel_size and other.pixel_size:
            is_close = np.allclose(other.pixel_size, self.pixel_size, rtol=0.01, atol=0)
            if not is_close or other.pixel_unit != self.pixel_unit:
                warn(
                    f"the model was trained at a pixel size of {self._pixels}, and this scene's is "
                    f"{other._pixels}, so its accuracy may not hold; resample, or train again"
                )
        if other.dtype != self.dtype:
            warn(
                f"the model was trained on {self.dtype} values, and this scene holds {other.dtype};"
                " check that they are on the same scale"
            )
        if self.scaling and other.scaling:
            self._check_scaling(other.scaling)

    def _check_scaling(self, scaling: list[list[float]]) -> None:
        for band, ours, theirs in zip(self.bands, self.scaling or (), scaling, strict=True):
            # One format keeps them as float32, and another as float64.
            if not np.allclose(ours, theirs, rtol=1e-6, atol=0):
                warn(
                    f"the model was trained on band {band} with the scale {ours[0]:g} and the "
                    f"offset {ours[1]:g}, and this scene's has {theirs[0]:g} and {theirs[1]:g}. "
                    "A model reads values as they are stored, so the map may be wrong; convert "
                    "the scene to the model's scale and offset, or train on a scene like this one"
                )
                return

    def _check_bands(self, bands: list[Any]) -> None:
        ours, theirs = ([str(band).casefold() for band in each] for each in (self.bands, bands))
        told = (
            f"the model was trained on the {len(ours)} bands {listed(self.bands)}, and this scene "
            f"has {len(theirs)}: {listed(bands)}"
        )
        kinds = {_kind_of_labels(self.bands), _kind_of_labels(bands)}
        if len(ours) != len(theirs) or (ours != theirs and len(kinds) == 1):
            raise DistmorphError(
                f"{told}; choose the same, in that order, with --bands (bands=), or rename them "
                "with assign_coords if only their names differ"
            )
        if ours != theirs:
            warn(f"{told}; they are taken to be the same, in that order")


def _scaling(scene: Scene) -> list[list[float]] | None:
    """Return None for scales of 1 and offsets of 0, which is how a file declares nothing."""
    image, count = scene.to_image(), len(scene.bands)
    # Each variable of a Dataset has attributes of its own.
    is_dataset = isinstance(image, xr.Dataset)
    layers = [image[name] for name in image_variables(image)] if is_dataset else [scene.array]
    scales = np.hstack([v.attrs.get("scales", v.attrs.get("scale_factor", 1)) for v in layers])
    offsets = np.hstack([v.attrs.get("offsets", v.attrs.get("add_offset", 0)) for v in layers])
    if any(v.dtype.kind not in "iuf" or len(v) not in (1, count) for v in (scales, offsets)):
        return None
    pairs = np.column_stack([np.resize(scales, count), np.resize(offsets, count)]).astype(float)
    return None if (pairs == (1, 0)).all() else pairs.tolist()


def _kind_of_labels(bands: list[Any]) -> str:
    """Labels of different kinds cannot be compared."""
    if bands == list(range(len(bands))):
        return "positions"
    return "names" if isinstance(bands[0], str) else "numbers"
