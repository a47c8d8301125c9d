"""`classify` as a step of a workflow."""

from typing import Any

from distmorph.catalogue.operators import OPERATORS, Operator
from distmorph.core.arrays import ImageT
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.learn.model import Model, declare_classify, load_model
from distmorph.operators.machinery.operation import Operation


def classify(image: ImageT, model: Model, probabilities: bool = False) -> ImageT:
    """Apply a model. This signature is the step's."""
    return model.predict(image, probabilities=probabilities)


def _declare(scene: Scene, model: Any, probabilities: bool) -> list[Operation]:
    if not isinstance(model, Model):
        raise DistmorphError(f"model must be the path of a model file, not {model!r:.200}")
    return declare_classify(scene, model, probabilities)


# All that a workflow can do. A model's own features are the plain operators.
STEPS = OPERATORS | {"classify": Operator(classify, _declare, {"model": load_model})}
