"""One scene's work: its images, opened lazily, and the steps that turn them into its result."""

from dataclasses import dataclass, replace
from typing import Any, Self

import xarray as xr

from distmorph.batch.planning.fits import Fits, Need
from distmorph.batch.planning.sizing import Declared
from distmorph.batch.settings import Settings
from distmorph.core.errors import DistmorphError
from distmorph.core.fingerprints import digest, fingerprint_of
from distmorph.core.lineage import sources_of
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.io.reading.opening import open_image
from distmorph.operators.machinery.operation import run
from distmorph.syntax.arguments import image_names
from distmorph.syntax.inputs import SceneFiles, resolve, with_name
from distmorph.syntax.keys import at
from distmorph.syntax.steps import Step

# As a step's second image, this word means the scene as it was read.
_THE_SCENE = "input"
# Another image has bands, variables and validity of its own.
_SHARED_READING = ("channel_axis", "storage_options", "bounds")


@dataclass(frozen=True)
class Job:
    """A scene, and the other images that the steps name."""

    scene: Scene
    others: dict[str, xr.DataArray]
    steps: list[Step]

    @classmethod
    def open(cls, files: SceneFiles, settings: Settings, chunks: Any) -> Self:
        reading: dict[str, Any] = settings.reading | {"chunks": chunks, "mask": files.mask}
        if files.mask is None:  # The rule for masks is for the scenes that have one.
            reading = {key: value for key, value in reading.items() if not key.startswith("mask")}
        image = open_image(list(files.paths), **reading)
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
        return set().union(*map(sources_of, self.images), *(step.sources for step in self.steps))

    def stamp(self, edition: int) -> str:
        """Return a digest that changes with the files that are read, and how they are read."""
        return digest([fingerprint_of(image, edition) for image in self.images])

    def declare(self) -> list[Declared]:
        """Return every operation of the steps, checked as far as it can be without a pixel."""
        declared: list[Declared] = []
        scene: Scene | None = self.scene
        for number, step in enumerate(self.steps, start=1):
            with at(f"steps[{number}].{step.operator}"):
                if scene is None:
                    raise DistmorphError("the step before gives a table, so it must be the last")
                for operation in step.operations(scene, self.others):
                    given = operation.subject or scene
                    assert given is not None
                    if all(each.operation.knows_its_bands for each in declared):
                        operation.check_without_fitting(given)
                    scene = None if operation.result is None else operation.outline(given)
                    declared.append(Declared(operation, given, scene))
        return declared

    def follow(self, fits: Fits) -> Need | Scene | xr.DataArray:
        """Return the lazy scene or table that the steps give, or else the first fit they lack."""
        result: Any = self.scene
        for number, step in enumerate(self.steps, start=1):
            with at(f"steps[{number}].{step.operator}"):
                for operation in step.operations(result, self.others):
                    if operation.fittable and not operation.fittable.is_fitted:
                        need = Need.of(operation.fittable, operation.subject or result, self.scene)
                        if need.key not in fits.known:
                            return need
                        operation = replace(operation, fittable=fits.known[need.key])
                    result = run([operation], result)
        return result

    def result(self, fits: Fits) -> Any:
        """Return the lazy image or table. What `fits` lacks is fitted to this scene, and added."""
        while isinstance(outcome := self.follow(fits), Need):
            fits.known[outcome.key] = outcome.fittable.fitted_to([outcome.scene])
        return outcome.to_image() if isinstance(outcome, Scene) else outcome
