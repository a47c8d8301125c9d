"""The chain of operators that a workflow applies to each scene."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distmorph.batch.arguments import ImageName, build_arguments
from distmorph.batch.keys import SettingError, at, describe, name_and_arguments
from distmorph.core.errors import DistmorphError
from distmorph.core.limits import MAX_WORKFLOW_STEPS
from distmorph.core.scene import Layout, Scene
from distmorph.operators.registry import operators
from distmorph.orders.order import Order


@dataclass(frozen=True)
class Step:
    """One operator, with every argument but the image that it works on."""

    operator: str
    arguments: dict[str, Any]

    def __str__(self) -> str:
        shown = (
            f"{name}={value.text if isinstance(value, ImageName) else value}"
            for name, value in self.arguments.items()
        )
        return f"{self.operator}({', '.join(shown)})"


def build_steps(written: object, order: Order | None, folder: Path) -> list[Step]:
    """Check a workflow's steps, and give `order` to each that takes one and names none."""
    if not isinstance(written, list | tuple) or not 1 <= len(written) <= MAX_WORKFLOW_STEPS:
        raise SettingError(
            "steps",
            f"expected a list of 1 to {MAX_WORKFLOW_STEPS} steps, each starting with `- `, "
            f"not {describe(written)}",
        )
    steps, known = [], operators()
    for number, item in enumerate(written, start=1):
        with at(f"steps[{number}]"):
            name, given = name_and_arguments("operator", item, known)
            image, *parameters = inspect.signature(known[name]).parameters
            with at(name):
                hidden = [image, *Layout.__annotations__]
                arguments = build_arguments(known[name], given, folder, hidden)
        if order is not None and "order" in parameters:
            arguments.setdefault("order", order)
        steps.append(Step(name, arguments))
    if order is not None and not any(step.arguments.get("order") is order for step in steps):
        raise SettingError("order", "no step uses the order; remove it")
    return steps


def image_names(steps: Sequence[Step]) -> Iterator[str]:
    """Yield the names of the other images that the steps read."""
    for step in steps:
        yield from (each.text for each in step.arguments.values() if isinstance(each, ImageName))


def follow_steps(
    steps: Sequence[Step], scene: Scene, image_named: Callable[[str], Any]
) -> Iterator[Any]:
    """Yield each step's result. Scenes pass from step to step, so that local ones fuse."""
    result: Any = scene
    for number, step in enumerate(steps, start=1):
        arguments = {
            name: image_named(value.text) if isinstance(value, ImageName) else value
            for name, value in step.arguments.items()
        }
        with at(f"steps[{number}].{step.operator}"):
            if not isinstance(result, Scene):
                raise DistmorphError("the step before gives a table, so it must be the last")
            result = operators()[step.operator](result, **arguments)
        yield result
