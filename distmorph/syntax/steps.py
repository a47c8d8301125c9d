"""The chain of operators that a workflow applies to each scene."""

import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dask.tokenize import tokenize

from distmorph.catalogue.operators import Operator
from distmorph.core.fittable import Fittable
from distmorph.core.limits import MAX_WORKFLOW_STEPS
from distmorph.core.plain import to_plain
from distmorph.core.scene import Scene
from distmorph.core.secrets import redact
from distmorph.operators.machinery.operation import Operation
from distmorph.orders.order import Order
from distmorph.syntax.arguments import (
    ImageName,
    Unbuilt,
    as_call,
    build_arguments,
    with_images,
)
from distmorph.syntax.inputs import check_path
from distmorph.syntax.keys import SettingError, at, describe, name_and_arguments


@dataclass(frozen=True, repr=False)
class Loaded:
    """An argument that was read from a file, or was given ready-made and has no `path`."""

    value: Any
    path: str | None = None

    def __repr__(self) -> str:
        return redact(self.path) if self.path else f"<{type(self.value).__name__}>"


@dataclass(frozen=True)
class Step:
    """One operator, with every argument but the image that it works on."""

    operator: str
    arguments: dict[str, Any]
    definition: Operator

    def __str__(self) -> str:
        return as_call(self.operator, self.arguments)

    @property
    def sources(self) -> set[str]:
        """The files that its arguments were read from."""
        loaded = (each for each in self.arguments.values() if isinstance(each, Loaded))
        return {each.path for each in loaded if each.path}

    def operations(self, scene: Scene, images: Mapping[str, Any]) -> list[Operation]:
        """Return what this step would do to `scene`, given the `images` that it names."""
        return self.definition.operations(scene, with_images(self._values, images))

    def identity(self) -> Any:
        """Return JSON values that differ between any two steps that differ."""
        return [self.operator, _identity(self._values)]

    @property
    def _values(self) -> dict[str, Any]:
        return {k: v.value if isinstance(v, Loaded) else v for k, v in self.arguments.items()}


def build_steps(
    written: object,
    order: Order | Unbuilt | None,
    folder: Path,
    operators: Mapping[str, Operator],
    storage_options: Mapping[str, Any],
) -> list[Step]:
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
            step = build_step(item, folder, operators, storage_options)
        if order is not None and "order" in step.definition.settings:
            step.arguments.setdefault("order", order)
        steps.append(step)
    if order is not None and not any(step.arguments.get("order") is order for step in steps):
        raise SettingError("order", "no step uses the order; remove it")
    return steps


def build_step(
    written: object,
    folder: Path,
    operators: Mapping[str, Operator],
    storage_options: Mapping[str, Any],
) -> Step:
    """Check one step, and read the files that its operator takes whole."""
    name, given = name_and_arguments("operator", written, operators)
    operator = operators[name]
    with at(name):
        hidden = inspect.signature(operator.function).parameters.keys() - operator.settings
        arguments = build_arguments(operator.function, given, folder, hidden)
        for key, load in operator.loaders.items():
            if isinstance(arguments[key], str | os.PathLike):
                path = check_path(arguments[key], folder)
                arguments[key] = Loaded(load(path, storage_options=storage_options), path)
            else:
                arguments[key] = Loaded(arguments[key])
    return Step(name, arguments, operator)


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
