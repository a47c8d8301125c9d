"""A user's own function as a space, and the names by which files may call for one."""

from collections.abc import Callable, Hashable, Sequence
from importlib.metadata import entry_points
from typing import Any, TypeVar

import numpy as np

from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.spaces.bands import Bands
from distmorph.spaces.space import Space

KeyFunction = Callable[[np.ndarray], Any]
Registered = TypeVar("Registered", bound=KeyFunction)

_ENTRY_POINTS = "distmorph.spaces"
_BY_NAME: dict[str, KeyFunction] = {}


def register_space(function: Registered) -> Registered:
    """Let order files and workflow files call for a function by its name.

    A file holds the name alone. It is looked up among the functions registered in this process,
    and then among the entry points of the group ``distmorph.spaces`` that installed packages
    declare. So a file can neither carry code nor reach any that was not offered to it.

    Parameters
    ----------
    function : callable
        Takes a float64 array (band, pixel), and returns one key (pixel,) or several.

    Returns
    -------
    function

    See Also
    --------
    Function : The space that calls the function.

    Examples
    --------
    >>> import distmorph as dm
    >>> @dm.register_space
    ... def brightest(pixels):
    ...     return pixels.max(axis=0)
    >>> dm.Function("brightest").function is brightest
    True
    """
    name = getattr(function, "__name__", "")
    if not callable(function) or not name.isidentifier():
        raise DistmorphError(f"only a function with a name can be registered, not {function!r}")
    _BY_NAME[name] = function
    return function


class Function(Space):
    """Compare the keys that a function of yours returns. Any `space=` takes the bare function too.

    The function runs on whole blocks of pixels, and travels to the workers of a cluster with the
    tasks. To be saved in an order file or named in a workflow, it needs `register_space`.

    Parameters
    ----------
    function : callable or str
        Takes a float64 array (band, pixel), and returns one key (pixel,) or several. Each pixel's
        keys must depend on that pixel alone. The array may hold invalid pixels, whose keys are
        ignored, and a key of NaN is the greatest. A string names a registered function.
    space : space, optional
        What the function is given; the bands by default.

    See Also
    --------
    register_space : Lets files name the function.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> def ndvi(pixels):
    ...     red, nir = pixels
    ...     return (nir - red) / (nir + red)
    >>> image = np.array([[[90, 99], [10, 40]]], "uint8")
    >>> dm.dilation(image, dm.square(3), dm.Lexicographic(ndvi), channel_axis=-1)[0, 0]
    array([10, 40], dtype=uint8)
    """

    def __init__(self, function: KeyFunction | str, space: Space | None = None) -> None:
        if not isinstance(function, str) and not callable(function):
            raise DistmorphError(f"function must be a function or its name, not {function!r}")
        self.function = _look_up(function) if isinstance(function, str) else function
        self.space = as_space(space)

    @property
    def _name(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    def to_dict(self) -> dict[str, Any]:
        record = super().to_dict()
        names = [name for name, function in _BY_NAME.items() if function is self.function]
        # The suffix keeps it from being loaded as another function of the same name.
        record["arguments"]["function"] = names[0] if names else f"{self._name} (unregistered)"
        return record

    def key_names(self, bands: Sequence[Hashable]) -> tuple[Hashable, ...]:
        count = len(self.space.key_names(bands))
        trial = (np.arange(1.0, 1 + 5 * count).reshape(count, 5) * 7 % 11 + 1) / 12
        together, alone = self._call(trial.copy()), self._call(trial[:, -1:].copy())
        last = np.array([key[-1:] for key in together], np.float64)
        if len(alone) != len(last) or not np.allclose(last, alone, equal_nan=True):
            raise DistmorphError(
                f"{self._name} gives a pixel keys that depend on other pixels, so chunks would "
                "show; compute any mean or range beforehand"
            )
        return tuple(f"key{number + 1}" for number in range(len(together)))

    def compute(self, block: Block) -> Sequence[np.ndarray]:
        inner = np.array(self.space.compute(block), np.float64)
        return [key.reshape(block.shape) for key in self._call(inner.reshape(len(inner), -1))]

    def _call(self, pixels: np.ndarray) -> list[np.ndarray]:
        with np.errstate(all="ignore"):
            result = self.function(pixels)
        is_many = isinstance(result, list | tuple) or np.ndim(result) == 2
        keys = [np.asarray(key) for key in (result if is_many else [result])]
        if not keys or any(
            key.shape != pixels.shape[1:] or key.dtype.kind not in "biuf" or key.itemsize > 8
            for key in keys
        ):
            found = ", ".join(f"{key.dtype} {key.shape}" for key in keys[:4]) or "nothing"
            raise DistmorphError(
                f"{self._name} must return keys of one real number a pixel, but for an array "
                f"(band, pixel) of shape {pixels.shape} it returned {found}"
            )
        return keys


def as_space(space: object) -> Space:
    """Return a user's `space` argument as a space: the bands for None, and a function's keys."""
    if space is None:
        return Bands()
    if callable(space) and not isinstance(space, type):
        return Function(space)
    if not isinstance(space, Space):
        raise DistmorphError(
            f"space must be a space such as Bands() or PCA(), or a function, not {space!r}"
        )
    return space


def _look_up(name: str) -> KeyFunction:
    if name not in _BY_NAME:
        for entry in entry_points(group=_ENTRY_POINTS, name=name):
            try:
                _BY_NAME[name] = entry.load()
            except (AttributeError, ImportError) as error:
                raise DistmorphError(
                    f"the entry point {name!r} of {_ENTRY_POINTS} is broken ({error}); "
                    "install its package again"
                ) from error
    if name not in _BY_NAME:
        raise DistmorphError(
            f"a file can only name a function, and none is registered as {name!r}; decorate it "
            f"with distmorph.register_space, or install it as an entry point of {_ENTRY_POINTS}"
        )
    return _BY_NAME[name]
