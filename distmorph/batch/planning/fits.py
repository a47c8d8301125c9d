"""Answering the fits that operators ask for, so that scenes can share them and runs can resume.

An operator fits its order, and anything else that needs statistics, through
`Fittable.ready_for`. While `Fits.answering` is in force, that call comes here instead.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from distmorph.core.fittable import Fittable, fit_provider
from distmorph.core.plain import to_plain
from distmorph.core.scene import Scene

Fitter = Callable[[Fittable, Scene], Fittable]

_STAND_IN_SIDE = 16


class FitNeeded(Exception):
    """Stops a chain of steps at a fit that is not yet known."""

    def __init__(self, key: str, fittable: Fittable, scene: Scene) -> None:
        self.key, self.fittable, self.scene = key, fittable, scene


class Fits:
    """Fitted orders and spaces. Each serves every step with the same settings and bands."""

    def __init__(self, record: Mapping[str, Any] | None = None) -> None:
        self.known = {key: Fittable.from_dict(each) for key, each in (record or {}).items()}

    def to_dict(self) -> dict[str, Any]:
        return {key: fittable.to_dict() for key, fittable in self.known.items()}

    @contextmanager
    def answering(self, start: Scene, fit: Fitter | None = None) -> Iterator[None]:
        """Answer for steps that begin with `start`. Unknown fits go to `fit`, or else raise."""

        def answer(fittable: Fittable, scene: Scene) -> Fittable:
            # Scenes may name their bands differently, so only bands made by a step are named.
            bands = None if scene.bands == start.bands else to_plain(scene.bands)
            key = json.dumps([fittable.to_dict(), bands])
            if key not in self.known:
                if fit is None:
                    raise FitNeeded(key, fittable, scene)
                with _provided_by(None):
                    self.known[key] = fit(fittable, scene)
            return self.known[key]

        with _provided_by(answer):
            yield


def fit_to_scene(fittable: Fittable, scene: Scene) -> Fittable:
    """Fit to one scene alone."""
    return fittable.fitted_to([scene])


def fit_to_noise(fittable: Fittable, scene: Scene) -> Fittable:
    """Fit to a little noise with the scene's bands, which tries the settings and reads nothing."""
    corner = scene.array[(slice(1),) * scene.band_axis + (slice(None),)]
    corner = corner[..., *[slice(_STAND_IN_SIDE)] * scene.ndim]
    noise = np.random.default_rng(0).random(corner.shape)
    pixels = noise if corner.dtype.kind == "f" else noise * 100 // 1
    array = corner.copy(data=pixels.astype(corner.dtype))
    nodata = (None,) * len(scene.bands)
    stand_in = replace(scene, array=array, nodata=nodata, mask=None, pending=None)
    return fittable.fitted_to([stand_in])


@contextmanager
def _provided_by(provider: Fitter | None) -> Iterator[None]:
    token = fit_provider.set(provider)
    try:
        yield
    finally:
        fit_provider.reset(token)
