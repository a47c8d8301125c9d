"""What a model remembers of the scene that it was trained on, to tell whether another suits it."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from distmorph.core.errors import DistmorphError
from distmorph.core.georeferencing.finding import georeferencing_of
from distmorph.core.plain import to_plain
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

    @classmethod
    def of(cls, scene: Scene) -> Self:
        place, size, unit = georeferencing_of(scene.array), None, None
        if place.crs and place.transform:
            is_angle = place.crs.is_geographic
            a, b, _, d, e, _ = place.transform[:6]
            size = np.hypot([a, b], [d, e]) * (1 if is_angle else place.crs.units_factor[1])
            unit = "degrees" if is_angle else "m"
        carried = [length for length in scene.array.shape[: scene.band_axis] if length > 1]
        return cls(to_plain(scene.bands), carried, scene.array.dtype.name, to_plain(size), unit)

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


def _kind_of_labels(bands: list[Any]) -> str:
    """Labels of different kinds cannot be compared."""
    if bands == list(range(len(bands))):
        return "positions"
    return "names" if isinstance(bands[0], str) else "numbers"
