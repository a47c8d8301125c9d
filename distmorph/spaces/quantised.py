"""Spaces that gather one key's levels into groups."""

from collections.abc import Sequence
from decimal import Context, Decimal
from typing import Any, Literal

import numpy as np

from distmorph.core.block import Block
from distmorph.core.checks import numbers, one_of, positive_number, whole_number
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.spaces.census import MAX_DISTINCT, take_census
from distmorph.spaces.coarsened import CoarsenedSpace
from distmorph.spaces.colour import ColourSpace
from distmorph.spaces.keys import Keys
from distmorph.spaces.space import Space

Priority = Literal["constant", "exponential", "histogram"]
_LEVELS = np.iinfo(np.int32)


class AlphaModulus(CoarsenedSpace):
    """Replace a key by ``ceil(level / α)``, so that groups of α levels count as equal.

    The unquantised key breaks the ties that remain, so the lexicographic order stays total.

    Parameters
    ----------
    alpha : int, default 10
        The number of levels in a group.
    key : label, optional
        The key to quantise; the first by default. Nest spaces to quantise several.
    step : float, optional
        The size of a level; the key is rounded to whole levels first. It is 1 for integers and
        `CIELAB`, and 1/255 for the other colour spaces. Other floats must give it.
    space : space, optional
        The keys; the bands by default.

    See Also
    --------
    Quantised : Groups of unequal size.
    Marker : Groups that follow the image's flat zones.

    References
    ----------
    E. Aptoula and S. Lefèvre, "α-Trimmed lexicographical extrema for pseudo-morphological image
    analysis", 2008, equation 5.

    Examples
    --------
    5 and 7 fall in one group, so the second band decides:

    >>> import numpy as np, distmorph as dm
    >>> order = dm.Lexicographic(dm.AlphaModulus(4))
    >>> dm.dilation(np.array([[[5, 1], [7, 0]]]), dm.square(3), order, channel_axis=-1)[0, 1]
    array([5, 1])
    """

    def __init__(
        self,
        alpha: int = 10,
        key: int | str | None = None,
        step: float | None = None,
        space: Space | None = None,
    ) -> None:
        super().__init__(key, space)
        self.alpha = _as_group_size(alpha)
        self.step = None if step is None else positive_number(step, "step")

    def coarsen(self, key: np.ndarray, block: Block) -> np.ndarray:
        levels = _levels(key, self.step, self.space)
        groups = levels // self.alpha
        return groups + (groups * self.alpha != levels)


class Quantised(CoarsenedSpace):
    """Replace a key by the number of its group, where groups are small at important levels.

    From the lowest level up, a group that starts at a level of priority `f` holds
    ``max(1, ceil(α·f))`` levels. The unquantised key breaks the ties that remain.

    Parameters
    ----------
    alpha : int, default 10
        The number of levels in the largest group.
    priority : "constant", "exponential", "histogram" or sequence of float, default "constant"
        `f` is 1; or grows exponentially from e⁻⁵ at the lowest level to 1 at the highest; or is
        each level's count over the greatest count. Numbers in [0, 1] share the span equally, so
        ``[f(level) for level in range(256)]`` gives any function.
    span : (int, int), optional
        The lowest and the highest level; by default those of the images that it is fitted to.
        Levels beyond them join the groups at the ends.
    key : label, optional
        The key to quantise; the first by default.
    step : float, optional
        The size of a level: 1 for integers and `CIELAB`, and 1/255 for the other colour spaces.
        Other floats must give it.
    space : space, optional
        The keys; the bands by default.

    See Also
    --------
    AlphaModulus : Groups of one size, with no fit.

    References
    ----------
    E. Aptoula and S. Lefèvre, "Multivariate mathematical morphology applied to color image
    analysis", algorithm 10.1.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.Quantised(4, priority=[0, 1]).transform(np.arange(12)[None])
    array([[[0., 1., 2., 3., 4., 5., 6., 6., 6., 6., 7., 7.]]])
    """

    def __init__(
        self,
        alpha: int = 10,
        priority: Priority | Sequence[float] = "constant",
        span: Sequence[int] | None = None,
        key: int | str | None = None,
        step: float | None = None,
        space: Space | None = None,
    ) -> None:
        super().__init__(key, space)
        self.alpha = _as_group_size(alpha)
        self.priority = _as_priority(priority)
        self.span = None if span is None else _as_span(span)
        self.step = None if step is None else positive_number(step, "step")

    @property
    def needs_fit(self) -> bool:
        return True

    def check_settings(self, scene: Scene) -> None:
        super().check_settings(scene)
        self._key_levels(scene.probe())

    def learn(self, scenes: Sequence[Scene]) -> dict[str, Any]:
        self._key_levels(scenes[0].probe())
        if self.span is None or self.priority == "histogram":
            found = take_census(self.space, self._key_levels, scenes)
            # An infinite key would stretch the span without end.
            usable = np.abs(found.vectors[0]) < _LEVELS.max
            levels, counts = found.vectors[0, usable], found.counts[usable]
        low, high = self.span or _as_span(levels[[0, -1]] if levels.size else [0, 0])
        size = high - low + 1
        if self.priority == "histogram":
            inside = (low <= levels) & (levels <= high)
            histogram = np.bincount(levels[inside] - low, counts[inside], size)
            priorities: np.ndarray = histogram / max(histogram.max(), 1)
        elif self.priority == "exponential":
            # Decimal's exponential is correctly rounded, and so the same on every machine.
            factor = float(Context().exp(Decimal(-5 / max(size - 1, 1))))
            priorities = np.cumprod([1, *[factor] * (size - 1)])[::-1]
        else:
            listed = np.array([1] if self.priority == "constant" else self.priority)
            priorities = listed[np.arange(size) * len(listed) // size]
        sizes = np.maximum(1, np.ceil(self.alpha * priorities - 1e-9)).astype(int).tolist()
        starts = [low]
        while (following := starts[-1] + sizes[starts[-1] - low]) <= high:
            starts.append(following)
        return {"starts": starts}

    def _key_levels(self, block: Block) -> list[np.ndarray]:
        return [_levels(self.space.compute(block)[self.place(block.bands)], self.step, self.space)]

    def coarsen(self, key: np.ndarray, block: Block) -> np.ndarray:
        starts = np.array(self.learned("starts"))
        groups = np.arange(len(starts), dtype=np.min_scalar_type(len(starts)))
        table = np.repeat(groups, np.diff(starts, append=starts[-1] + 1))
        levels = np.clip(_levels(key, self.step, self.space), starts[0], starts[-1])
        return table[levels - starts[0]]


def _levels(key: np.ndarray, step: float | None, space: Space) -> np.ndarray:
    """Round a key to whole steps, as int32. Levels past its range, and NaN, go to its ends."""
    is_integer = key.dtype.kind != "f"
    if is_integer and step is None and key.itemsize < 4:
        return key.astype(np.int32)
    step = step or (1 if is_integer else _own_step(space))
    with np.errstate(over="ignore"):
        levels = np.rint(np.divide(key, step, dtype=np.float64))
    return np.fmax(np.fmin(levels, _LEVELS.max), -_LEVELS.max).astype(np.int32)


def _own_step(space: Space) -> float:
    if isinstance(space, ColourSpace):
        return space.step
    if isinstance(space, CoarsenedSpace | Keys):
        return _own_step(space.space)
    raise DistmorphError(
        "a key of floats has no levels of its own; give the size of one with step="
    )


def _as_group_size(alpha: object) -> int:
    whole = int(alpha) if isinstance(alpha, float) and alpha.is_integer() else alpha
    return whole_number(whole, "alpha, the number of levels in a group,", 1, _LEVELS.max)


def _as_priority(priority: object) -> Any:
    if isinstance(priority, str):
        return one_of(priority, "priority", Priority)
    listed = numbers(priority, "priority")
    if not 0 <= min(listed) <= max(listed) <= 1:
        raise DistmorphError("priority must list numbers from 0 to 1; divide them by the greatest")
    return listed


def _as_span(span: object) -> list[int]:
    ends = [
        whole_number(end, "a level", -_LEVELS.max, _LEVELS.max) for end in numbers(span, "span")
    ]
    if len(ends) != 2 or ends[0] > ends[1]:
        raise DistmorphError(f"span must be the lowest and then the highest level, not {span!r}")
    if ends[1] - ends[0] >= MAX_DISTINCT:
        raise DistmorphError(
            f"the levels run from {ends[0]:,} to {ends[1]:,}, past the limit of {MAX_DISTINCT:,} "
            "levels; give a larger step= or a narrower span="
        )
    return ends
