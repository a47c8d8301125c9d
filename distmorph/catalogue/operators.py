"""The operators and measures, by name."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from distmorph.core.arrays import Layout
from distmorph.core.scene import Scene
from distmorph.measures import decisions, nmse, texture
from distmorph.operators import (
    alternating,
    attribute_profiles,
    attributes,
    class_maps,
    features,
    filters,
    holes,
    noise,
    profiles,
    ranks,
    reconstruction,
    residues,
)
from distmorph.operators.machinery.operation import Operation


class Operator(NamedTuple):
    """A public function, and the function that declares its work from a scene and its settings."""

    function: Callable[..., Any]
    declare: Callable[..., list[Operation]]
    # The arguments that a workflow gives as a file, and the function that reads each.
    loaders: Mapping[str, Callable[..., Any]] = {}

    @property
    def settings(self) -> dict[str, inspect.Parameter]:
        """The parameters other than the image and how to read it."""
        _, *parameters = inspect.signature(self.function).parameters.values()
        return {each.name: each for each in parameters if each.name not in Layout._fields}

    def operations(self, scene: Scene, arguments: Mapping[str, Any]) -> list[Operation]:
        """Return what a call with these arguments would do to `scene`."""
        defaults = {name: each.default for name, each in self.settings.items()}
        return self.declare(scene, **{**defaults, **arguments})


_ALL: list[tuple[Callable[..., Any], Callable[..., list[Operation]]]] = [
    (noise.add_noise, noise.declare_add_noise),
    (alternating.alternating_filter, alternating.declare_alternating_filter),
    (attributes.area_closing, attributes.declare_area_closing),
    (attributes.area_opening, attributes.declare_area_opening),
    (attribute_profiles.attribute_profile, attribute_profiles.declare_attribute_profile),
    (residues.black_tophat, residues.declare_black_tophat),
    (features.characteristic_scale, features.declare_characteristic_scale),
    (filters.closing, filters.declare_closing),
    (reconstruction.closing_by_reconstruction, reconstruction.declare_closing_by_reconstruction),
    (texture.covariance, texture.declare_covariance),
    (decisions.decisions, decisions.declare_decisions),
    (attributes.diameter_closing, attributes.declare_diameter_closing),
    (attributes.diameter_opening, attributes.declare_diameter_opening),
    (features.differential_profile, features.declare_differential_profile),
    (filters.dilation, filters.declare_dilation),
    (filters.erosion, filters.declare_erosion),
    (holes.fill_holes, holes.declare_fill_holes),
    (residues.gradient, residues.declare_gradient),
    (texture.granulometry, texture.declare_granulometry),
    (class_maps.label, class_maps.declare_label),
    (reconstruction.leveling, reconstruction.declare_leveling),
    (class_maps.majority, class_maps.declare_majority),
    (ranks.median, ranks.declare_median),
    (nmse.nmse, nmse.declare_nmse),
    (filters.occo, filters.declare_occo),
    (filters.opening, filters.declare_opening),
    (reconstruction.opening_by_reconstruction, reconstruction.declare_opening_by_reconstruction),
    (profiles.profile, profiles.declare_profile),
    (reconstruction.reconstruction, reconstruction.declare_reconstruction),
    (class_maps.sieve, class_maps.declare_sieve),
    (features.structure_labels, features.declare_structure_labels),
    (ranks.trimmed_mean, ranks.declare_trimmed_mean),
    (residues.white_tophat, residues.declare_white_tophat),
]
OPERATORS = {function.__name__: Operator(function, declare) for function, declare in _ALL}
