"""The fits that operations need, kept so that scenes can share them and runs can resume."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from distmorph.catalogue.orders import from_record
from distmorph.core.fittable import Fittable
from distmorph.core.plain import to_plain
from distmorph.core.scene import Scene


class Need(NamedTuple):
    """An order or space that is to be fitted to a scene before the steps can go on."""

    key: str
    fittable: Fittable
    scene: Scene

    @classmethod
    def of(cls, fittable: Fittable, scene: Scene, opened: Scene) -> "Need":
        """Name the fit to a `scene` that earlier steps may have made from the one `opened`."""
        # Scenes may name their bands differently, so only bands made by a step are named.
        bands = None if scene.bands == opened.bands else to_plain(scene.bands)
        return cls(json.dumps([fittable.to_dict(), bands]), fittable, scene)


class Fits:
    """Fitted orders and spaces. Each serves every step with the same settings and bands."""

    def __init__(self, record: Mapping[str, Any] | None = None) -> None:
        self.known = {key: from_record(Fittable, each) for key, each in (record or {}).items()}

    def to_dict(self) -> dict[str, Any]:
        return {key: fittable.to_dict() for key, fittable in self.known.items()}
