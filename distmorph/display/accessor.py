"""The `morph` accessor. This is imported together with xarray, so it must import little else."""

import functools
from collections.abc import Callable
from typing import Any

import xarray as xr

import distmorph


class Morph:
    """distmorph's operators and plots as methods, so that they chain.

    ``image.morph.opening(...)`` is ``distmorph.opening(image, ...)``, and so for every operator,
    for `feature_table` and `save_image`, and for the plots of images.

    Examples
    --------
    >>> import xarray as xr, distmorph as dm
    >>> image = xr.DataArray([[1, 5, 2, 2]], dims=("y", "x"))
    >>> image.morph.dilation(dm.square(3)).morph.erosion(dm.square(3)).values
    array([[5, 5, 2, 2]])
    """

    def __init__(self, image: xr.DataArray | xr.Dataset) -> None:
        self._image = image
        # Not on import, since the operators bring in numba.
        for name, function in _functions().items():
            if name not in vars(Morph):
                setattr(Morph, name, _as_method(function))


def _functions() -> dict[str, Callable[..., Any]]:
    """Return the operators, and the other public functions that take an image first."""
    from distmorph.catalogue.operators import OPERATORS

    plots = [name for name in dir(distmorph) if name.startswith("plot_") and name != "plot_order"]
    others = {name: getattr(distmorph, name) for name in ("feature_table", "save_image", *plots)}
    return {name: operator.function for name, operator in OPERATORS.items()} | others


def _as_method(function: Callable[..., Any]) -> Callable[..., Any]:
    # Binding hides the first parameter from `help`, and that is the image.
    @functools.wraps(function)
    def method(self: Morph, /, *arguments: Any, **named: Any) -> Any:
        return function(self._image, *arguments, **named)

    return method


xr.register_dataarray_accessor("morph")(Morph)
xr.register_dataset_accessor("morph")(Morph)
