"""What an operator will do, as data. Planning reads it, and `run` carries it out."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from distmorph.core.fittable import Fittable
from distmorph.core.plain import to_plain
from distmorph.core.result import ResultSpec
from distmorph.core.scene import Scene


class Memory(NamedTuple):
    """The bytes that an operation needs beside its input and its result."""

    chunk: float = 0  # for each pixel of a chunk with its halo
    strip: float = 0  # for each pixel of one of the strips that a chunk is cut into
    border: float = 0  # for each pixel of the image that lies beside another chunk


@dataclass(frozen=True, eq=False, kw_only=True)
class Operation(ABC):
    """One pass over a scene. Declaring it checks the arguments, and reads no pixel."""

    name: str
    arguments: Mapping[str, Any] = field(default_factory=dict)  # as provenance records them
    halo: tuple[int, ...]
    result: ResultSpec | None  # None for a measure, whose result is a small table
    # The order or space, which is fitted first if it needs to be.
    fittable: Fittable | None = None
    # The scene to work on, if it is an argument and not the result so far.
    subject: Scene | None = None

    @property
    def needs_fit(self) -> bool:
        return self.fittable is not None and not self.fittable.is_fitted

    @property
    def knows_its_bands(self) -> bool:
        """False if `result` lists the most bands that the fit can leave."""
        return True

    @abstractmethod
    def memory(self, scene: Scene) -> Memory:
        """Estimate the memory for a scene like this one."""

    def check(self, scene: Scene) -> None:  # noqa: B027
        """Refuse a scene that cannot be served. This may come before the fit, and after it too."""

    def check_without_fitting(self, scene: Scene) -> None:
        """Refuse a scene that can be seen not to suit this before any pixel is read."""
        if self.fittable is not None:
            self.fittable.check_without_fitting(scene)
        self.check(scene)

    @abstractmethod
    def apply(self, scene: Scene) -> Any:
        """Return the scene or table that results, which is lazy if `scene` is."""

    def outline(self, scene: Scene) -> Scene:
        """Return a scene with the result's axes and dtype, on which to declare what follows."""
        assert self.result is not None
        return scene.outline(self.result)

    def ready_for(self, scene: Scene) -> Self:
        """Return the operation checked against `scene`, and fitted to it if it needs a fit."""
        ready = replace(self, fittable=self.fittable and self.fittable.ready_for(scene))
        ready.check(scene)
        return ready

    @property
    def record(self) -> dict[str, Any]:
        """The step as provenance holds it."""
        order = {} if self.fittable is None else {"order": self.fittable.to_dict()}
        return {"operator": self.name, "arguments": to_plain(self.arguments), **order}

    def recorded(self, result: Scene, source: Scene, others: Iterable[Any] = ()) -> Scene:
        """Add this step to a result's provenance. `others` are any more images that it read."""
        is_described = self.fittable is None or self.fittable.is_described
        return result.made_from(source, self.record, others, is_described)


def run(operations: Sequence[Operation], scene: Scene) -> Any:
    """Apply operations in turn, fitting each to its own input. Local ones share one halo."""
    for operation in operations:
        scene = operation.subject or scene
        scene = operation.ready_for(scene).apply(scene)
    return scene
