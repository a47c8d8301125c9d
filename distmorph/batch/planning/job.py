"""One scene's work: its images, opened lazily, and the steps that turn them into its result."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Self

import dask
import xarray as xr

from distmorph.batch.planning.fits import Fits, Fitter
from distmorph.batch.settings import Settings
from distmorph.batch.syntax.arguments import image_names
from distmorph.batch.syntax.inputs import SceneFiles, resolve, with_name
from distmorph.batch.syntax.steps import Step, follow_steps
from distmorph.core.lineage import sources_of
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.io.reading.opening import open_image

# As a step's second image, this word means the scene as it was read.
_THE_SCENE = "input"
# Another image has bands, variables and validity of its own.
_SHARED_READING = ("channel_axis", "storage_options")


@dataclass(frozen=True)
class Job:
    """A scene, and the other images that the steps name."""

    scene: Scene
    others: dict[str, xr.DataArray]
    steps: list[Step]

    @classmethod
    def open(cls, files: SceneFiles, settings: Settings, chunks: Any) -> Self:
        image = open_image(list(files.paths), **settings.reading | {"chunks": chunks})
        shared = {key: settings.reading.get(key) for key in _SHARED_READING}
        others = {}
        for text in (name for step in settings.steps for name in image_names(step.arguments)):
            path = with_name(resolve(text, settings.folder), files.name)
            is_scene = text.lower() == _THE_SCENE
            others[text] = image if is_scene else open_image(path, chunks=chunks, **shared)
        return cls(as_scene(image, dims=settings.dims), others, settings.steps)

    @property
    def images(self) -> list[xr.DataArray]:
        return [self.scene.array, *self.others.values()]

    @property
    def sources(self) -> set[str]:
        """Every file that is read, the members of a VRT among them."""
        return {source for image in self.images for source in sources_of(image)}

    def result(self, fits: Fits, fit: Fitter) -> Any:
        """Return the lazy image, or the table, that the last step gives."""
        with fits.answering(self.scene, fit):
            *_, result = follow_steps(self.steps, self.scene, self.others)
        return result.to_image() if isinstance(result, Scene) else result

    def rehearse(self, fits: Fits, fit: Fitter | None) -> list[Any]:
        """Return each step's lazy result, stopping short at a measure that would read pixels."""
        results: list[Any] = []
        with fits.answering(self.scene, fit), _without_computing():
            results.extend(follow_steps(self.steps, self.scene, self.others))
        return results


class _WouldCompute(Exception):
    pass


@contextmanager
def _without_computing() -> Iterator[None]:
    def refuse(*arguments: object, **options: object) -> None:
        raise _WouldCompute

    with dask.config.set(scheduler=refuse), suppress(_WouldCompute):
        yield
