"""The chain of operators that a workflow applies to each scene."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dask.tokenize import tokenize

from distmorph.batch.syntax.arguments import (
    ImageName,
    Unbuilt,
    as_call,
    build_arguments,
    with_images,
)
from distmorph.batch.syntax.keys import SettingError, at, describe, name_and_arguments
from distmorph.catalogue.operators import OPERATORS
from distmorph.core.fittable import Fittable
from distmorph.core.limits import MAX_WORKFLOW_STEPS
from distmorph.core.plain import to_plain
from distmorph.core.scene import Scene
from distmorph.operators.machinery.operation import Operation
from distmorph.orders.order import Order


@dataclass(frozen=True)
class Step:
    """One operator, with every argument but the image that it works on."""

    operator: str
    arguments: dict[str, Any]

    def __str__(self) -> str:
        return as_call(self.operator, self.arguments)

    def operations(self, scene: Scene, images: Mapping[str, Any]) -> list[Operation]:
        """Return what this step would do to `scene`, given the `images` that it names."""
        return OPERATORS[self.operator].operations(scene, with_images(self.arguments, images))

    def identity(self) -> Any:
        """Return JSON values that differ between any two steps that differ."""
        return [self.operator, _identity(self.arguments)]


def build_steps(written: object, order: Order | Unbuilt | None, folder: Path) -> list[Step]:
    """Check a workflow's steps, and give `order` to each that takes one and names none."""
    if not isinstance(written, list | tuple) or not 1 <= len(written) <= MAX_WORKFLOW_STEPS:
        raise SettingError(
            "steps",
            f"expected a list of 1 to {MAX_WORKFLOW_STEPS} steps, each starting with `- `, "
            f"not {describe(written)}",
        )
    steps = []
    for number, item in enumerate(written, start=1):
        with at(f"steps[{number}]"):
            name, given = name_and_arguments("operator", item, OPERATORS)
            operator = OPERATORS[name]
            with at(name):
                hidden = inspect.signature(operator.function).parameters.keys() - operator.settings
                arguments = build_arguments(operator.function, given, folder, hidden)
        if order is not None and "order" in operator.settings:
            arguments.setdefault("order", order)
        steps.append(Step(name, arguments))
    if order is not None and not any(step.arguments.get("order") is order for step in steps):
        raise SettingError("order", "no step uses the order; remove it")
    return steps


def _identity(value: Any) -> Any:
    if isinstance(value, Fittable):
        return [value.to_dict(), _identity(value.arguments)]
    if isinstance(value, Unbuilt):
        return [value.kind.kind(), _identity(value.arguments)]
    if isinstance(value, Mapping):
        return {str(name): _identity(item) for name, item in value.items()}
    if isinstance(value, ImageName):
        return repr(value)
    is_plain = isinstance(value, str | int | float | list | tuple | None)
    # From Python come arrays, images and functions, which JSON could only describe.
    return to_plain(value) if is_plain else tokenize(value)
