"""The total order that α-trimming induces on the vectors of a dataset."""

import base64
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from distmorph.core.block import Block
from distmorph.core.checks import numbers, one_of, positive_number
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.kernels.codes import encode_key
from distmorph.kernels.induced import induced_sequence
from distmorph.spaces.census import locate, take_census
from distmorph.spaces.function import as_space
from distmorph.spaces.reduced import ReducedSpace
from distmorph.spaces.settings import for_each_key, shares
from distmorph.spaces.space import Space

Extremum = Literal["minimum", "maximum"]


class Induced(ReducedSpace):
    """Rank a dataset's distinct vectors by removing their α-trimmed extremum again and again.

    Under `Lexicographic` this is a total order that weighs the keys as α-trimming does. The fit
    holds the whole ranking, of at most 524,288 vectors, and fewer past 16 keys. A vector that the
    fit never saw takes the rank of the one before it in the lexicographic order.

    Parameters
    ----------
    alpha : float or sequence of float, default 0.45
        A share in (0, 1], or one for each key: how many vectors a key keeps for the next.
    extremum : {"minimum", "maximum"}, default "minimum"
        Rank from the least vector up, or from the greatest down.
    step : float or sequence of float, optional
        Round the keys to multiples of this first, or of one for each key, so that there are
        fewer vectors. The unrounded keys break ties.
    space : space, optional
        The keys; the bands by default.

    See Also
    --------
    AlphaTrimmed : Trims in each window, and is not total.

    References
    ----------
    E. Aptoula and S. Lefèvre, "α-Trimmed lexicographical extrema for pseudo-morphological image
    analysis", 2008, algorithm 3.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[[1, 9], [2, 3], [3, 1], [4, 0]]])
    >>> dm.Induced(0.5).transform(image, channel_axis=-1)[..., 0]
    array([[2., 0., 1., 3.]])
    """

    name = "rank"

    def __init__(
        self,
        alpha: float | Sequence[float] = 0.45,
        extremum: Extremum = "minimum",
        step: float | Sequence[float] | None = None,
        space: Space | None = None,
    ) -> None:
        self.alpha = shares(alpha)
        self.extremum = one_of(extremum, "extremum", Extremum)
        self.step = None if step is None else numbers(step, "step", (0, 1))
        if self.step is not None:
            positive_number(np.min(self.step).item(), "step")
        self.space = as_space(space)

    @property
    def needs_fit(self) -> bool:
        return True

    def _round(self, keys: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
        if self.step is None:
            return keys
        steps = for_each_key(self.step, len(keys), "step")
        with np.errstate(over="ignore"):
            return [np.rint(k / np.float64(step)) for k, step in zip(keys, steps, strict=True)]

    def _rounded_keys(self, block: Block) -> Sequence[np.ndarray]:
        return self._round(self.space.compute(block))

    def check_settings(self, scene: Scene) -> None:
        super().check_settings(scene)
        self._alphas(scene)

    def _alphas(self, scene: Scene) -> list[float]:
        return for_each_key(self.alpha, len(self._rounded_keys(scene.probe())), "alpha")

    def learn(self, scenes: Sequence[Scene]) -> dict[str, Any]:
        alphas = self._alphas(scenes[0])
        vectors = take_census(self.space, self._rounded_keys, scenes).vectors
        columns = [encode_key(key) for key in vectors]
        if self.extremum == "minimum":
            sequence = induced_sequence(columns, alphas)
        else:
            sequence = induced_sequence([~column for column in columns], alphas)[::-1]
        stored = vectors.dtype.newbyteorder("<")
        # As JSON numbers, the table would be several times as large and slow to copy.
        packed = vectors[:, sequence].astype(stored).tobytes()
        return {"dtype": stored.str, "vectors": base64.b64encode(packed).decode()}

    def reduce(self, keys: Sequence[np.ndarray]) -> np.ndarray:
        table = _unpack(self.learned("vectors"), self.learned("dtype"), len(keys))
        return locate(list(table), self._round(keys))[0].astype(np.uint32)


@lru_cache(maxsize=4)
def _unpack(text: str, dtype: str, keys: int) -> np.ndarray:
    try:
        table = np.frombuffer(base64.b64decode(text), dtype).reshape(keys, -1)
        return table.astype(table.dtype.newbyteorder("="))
    except (TypeError, ValueError):
        raise DistmorphError("the saved ranking of Induced is damaged; fit it again") from None
