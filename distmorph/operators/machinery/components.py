"""The operation that puts a space's keys in place of the bands."""

from dataclasses import dataclass

from distmorph.core.result import ResultSpec
from distmorph.core.scene import Scene
from distmorph.operators.machinery.operation import Memory, Operation
from distmorph.spaces.pca import PCA
from distmorph.spaces.space import Space


@dataclass(frozen=True, eq=False, kw_only=True)
class Transform(Operation):
    """A scene's keys, as its bands."""

    result: ResultSpec
    fittable: Space

    @property
    def knows_its_bands(self) -> bool:
        return not any(
            isinstance(part, PCA) and isinstance(part.components, float) and not part.is_fitted
            for part in self.fittable.walk()
        )

    def memory(self, scene: Scene) -> Memory:
        return Memory(strip=3 * 8 * len(self.fittable.key_names(scene.bands)))

    def apply(self, scene: Scene) -> Scene:
        return self.fittable.key_scene(scene)


def declare_components(scene: Scene, components: float | Space) -> Transform:
    """Declare the keys of a space, or principal components by their count or share."""
    space = components if isinstance(components, Space) else PCA(components)
    halo = (0,) * scene.ndim
    return Transform(name="transform", halo=halo, result=space.key_spec(scene), fittable=space)
