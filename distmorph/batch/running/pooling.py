"""Fitting once across many scenes, without letting a bad one stop the rest."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping
from typing import TypeVar

from distmorph.batch.planning.fits import Fits, Need
from distmorph.batch.planning.job import Job
from distmorph.core.errors import DistmorphError
from distmorph.core.fittable import Fittable, check_bands
from distmorph.core.scene import Scene

log = logging.getLogger(__name__)

Name = TypeVar("Name")
Reject = Callable[[Name, Exception], None]


def fit_across(jobs: Mapping[Name, Job], reject: Reject[Name]) -> Fits:
    """Make each fit that the steps ask for, in turn. Scenes at fault are passed to `reject`."""
    fits, remaining = Fits(), dict(jobs)

    def drop(name: Name, error: Exception) -> None:
        del remaining[name]
        reject(name, error)

    while needs := _next_needs(remaining, fits, drop):
        need = next(iter(needs.values()))
        scenes = _with_usual_bands({name: each.scene for name, each in needs.items()}, drop)
        log.info("fitting %r to %s", need.fittable, count_scenes(len(scenes)))
        if (fitted := _fit_or_drop(need.fittable, scenes, drop)) is not None:
            fits.known[need.key] = fitted
    return fits


def count_scenes(count: int) -> str:
    return "1 scene" if count == 1 else f"{count:,} scenes"


def _next_needs(jobs: Mapping[Name, Job], fits: Fits, drop: Reject[Name]) -> dict[Name, Need]:
    needs = {}
    for name, job in list(jobs.items()):
        try:
            if isinstance(outcome := job.follow(fits), Need):
                needs[name] = outcome
        except DistmorphError as error:
            drop(name, error)
    return needs


def _with_usual_bands(scenes: dict[Name, Scene], drop: Reject[Name]) -> dict[Name, Scene]:
    counts = Counter(len(scene.bands) for scene in scenes.values())
    names = Counter(scene.bands for scene in scenes.values())
    usual = max(names, key=lambda bands: (counts[len(bands)], names[bands]))
    for name, scene in list(scenes.items()):
        try:
            check_bands(usual, scene.bands, "the other scenes have")
        except DistmorphError as error:
            drop(name, error)
            del scenes[name]
    return scenes


def _fit_or_drop(
    fittable: Fittable, scenes: Mapping[Name, Scene], drop: Reject[Name]
) -> Fittable | None:
    """Return the fit, or None after dropping the scenes that spoilt it by being unreadable."""
    try:
        return fittable.fitted_to(list(scenes.values()))
    except (DistmorphError, OSError):
        if len(scenes) == 1:
            raise
        faults = {name: fault for name, scene in scenes.items() if (fault := _read_fault(scene))}
        if not faults:
            raise
    for name, fault in faults.items():
        drop(name, fault)
    return None


def _read_fault(scene: Scene) -> Exception | None:
    try:
        scene.array.any().compute()
    except (DistmorphError, OSError) as error:
        return error
    return None
