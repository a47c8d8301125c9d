"""The steps that make a model's features, and the orders that they fitted in training."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from distmorph.catalogue.operators import OPERATORS
from distmorph.catalogue.orders import from_record
from distmorph.core.errors import DistmorphError
from distmorph.core.fittable import Fittable
from distmorph.core.plain import to_plain
from distmorph.core.scene import Scene
from distmorph.operators.machinery.operation import Operation, run
from distmorph.syntax.arguments import image_names
from distmorph.syntax.keys import at, describe
from distmorph.syntax.steps import Step, build_step

_THE_BANDS = "bands"


@dataclass(frozen=True)
class Feature:
    """One step applied to the scene. With no step, the scene's own bands."""

    step: Step | None = None
    # The order or space of each of the step's operations, once it is trained.
    fits: Sequence[Fittable | None] = ()

    def __str__(self) -> str:
        return str(self.step or "the bands")

    def operations(self, scene: Scene) -> list[Operation]:
        operations = self.step.operations(scene, {}) if self.step else []
        if any(each.result is None for each in operations):
            raise DistmorphError(f"{self} gives a table, and a feature must be an image")
        if not self.fits:
            return operations
        return [replace(op, fittable=fit) for op, fit in zip(operations, self.fits, strict=True)]

    def of(self, scene: Scene) -> Scene:
        return run(self.operations(scene), scene)

    def fitted_to(self, scene: Scene) -> Self:
        fits = []
        for operation in self.operations(scene):
            ready = operation.ready_for(scene)
            fits.append(ready.fittable)
            scene = ready.apply(scene)
        return replace(self, fits=fits)

    def to_dict(self) -> dict[str, Any]:
        step = self.step and {"operator": self.step.operator, "arguments": self.step.arguments}
        return to_plain({"step": step, "fits": self.fits})

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> Self:
        if record["step"] is None:
            return cls()
        name, arguments = record["step"]["operator"], record["step"]["arguments"]
        if name not in OPERATORS:
            raise DistmorphError(f"it uses the operator {name!r}; upgrade distmorph")
        arguments = {key: _revived(value) for key, value in arguments.items()}
        return cls(Step(name, arguments, OPERATORS[name]), list(map(_revived, record["fits"])))


def build_features(written: object, scene: Scene) -> list[Feature]:
    """Check the `features` of `train`, as far as they can be without a pixel."""
    if written is None or isinstance(written, str | Mapping):
        written = [written or "profile"]
    if not isinstance(written, list | tuple):
        raise DistmorphError(
            "features must list steps, as in [{'profile': {'radii': [2, 4]}}], "
            f"not {describe(written)}"
        )
    features = []
    for number, item in enumerate(written or [_THE_BANDS], start=1):
        with at(f"features[{number}]"):
            is_bands = isinstance(item, str) and item.lower() == _THE_BANDS
            step = None if is_bands else build_step(item, Path.cwd(), OPERATORS, {})
            if step and any(image_names(step.arguments)):
                raise DistmorphError("a model reads one scene, so its steps can name no other")
            features.append(Feature(step))
            features[-1].operations(scene)
    return features


def _revived(value: Any) -> Any:
    return from_record(Fittable, value) if isinstance(value, Mapping) else value
