"""Morphology band by band, with a structuring function for each band."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import centred
from distmorph.core.result import ResultSpec, ValueKind
from distmorph.core.scene import Scene
from distmorph.core.stage import Stage
from distmorph.kernels.codes import decode, encode
from distmorph.kernels.flat import flat_extremum
from distmorph.kernels.non_flat import non_flat_extremum
from distmorph.orders.lattices import Lattice, State, ValueLattice
from distmorph.orders.order import Order
from distmorph.tiling.overlap import apply_stage

_GREATEST_HEIGHT = float(np.finfo(np.float32).max)


class NonFlat(Order):
    """Filter each band alone, by a structuring element that has heights.

    An erosion takes the least of ``f(x + s) − h(s)``, and a dilation the greatest of
    ``f(x − s) + h(s)``, for ``s`` in the operator's footprint. Results are floats, with NaN at
    invalid pixels, unless every height is 0.

    Parameters
    ----------
    heights : array
        Of the footprint's shape, or with one more axis in front for one element a band. None, NaN
        or −inf leaves a place out, so each band can have a flat footprint of its own, and a band
        that keeps only its origin is not filtered.

    See Also
    --------
    Marginal : The same with a flat footprint.

    References
    ----------
    M. Comer and E. Delp, "Morphological operations for color image processing", equations 5-9.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> dm.dilation(np.array([[0, 0, 9, 0, 0]], "uint8"), [[1, 1, 1]], dm.NonFlat([[-4, 0, -2]]))
    array([[0., 5., 9., 7., 0.]], dtype=float32)
    """

    keeps_spectra = False

    def __init__(self, heights: ArrayLike) -> None:
        try:
            array = np.array(heights, np.float64)
        except (TypeError, ValueError):
            array = np.array(np.nan)
        is_member = array > -np.inf
        if not array.ndim or not is_member.any() or abs(array[is_member]).max() > _GREATEST_HEIGHT:
            raise DistmorphError(
                "heights must be an array of finite numbers, such as [[-1, 0, -1]], "
                "with None where the element has no member"
            )
        # JSON has no NaN.
        self.heights = np.where(is_member, array.astype(object), None).tolist()  # type: ignore[call-overload]

    def check(self, scene: Scene, footprints: Sequence[np.ndarray]) -> None:
        shape, bands = np.shape(self.heights), len(scene.bands)
        if len(shape) < scene.ndim or shape[: -scene.ndim] not in ((), (bands,)):
            raise DistmorphError(
                f"heights has the shape {shape}; give it the footprint's {scene.ndim} axes, "
                f"after an axis of length {bands} if each band has its own"
            )
        element = centred(np.empty(shape[-scene.ndim :], bool))
        for footprint in footprints:
            if centred(footprint).shape != element.shape:
                raise DistmorphError(
                    f"the heights have the shape {shape[-scene.ndim :]}, but this work takes a "
                    f"footprint of {footprint.shape}; non-flat elements have one size"
                )

    def working_dtype(self, dtype: np.dtype) -> np.dtype:
        return dtype if self._is_flat else np.promote_types(dtype, np.float32)

    def convert(self, scene: Scene) -> Scene:
        if self._is_flat:
            return scene
        dtype = self.working_dtype(scene.array.dtype)
        stage = Stage(
            partial(_as_floats, dtype), (0,) * scene.ndim, ResultSpec(dtype, ValueKind.AVERAGE)
        )
        return apply_stage(scene, stage)

    def lattice(self, block: Block) -> Lattice:
        heights, ndim = np.array(self.heights, np.float64), len(block.shape)
        heights = np.broadcast_to(heights, (len(block.pixels), *heights.shape[-ndim:]))
        evens = [(0, 0), *((0, 1 - side % 2) for side in heights.shape[1:])]
        return _HeightLattice(block, np.pad(heights, evens, constant_values=np.nan), self._is_flat)

    @property
    def _is_flat(self) -> bool:
        return not np.nan_to_num(np.array(self.heights, np.float64)).any()


class _HeightLattice(ValueLattice):
    def __init__(self, block: Block, heights: np.ndarray, is_flat: bool) -> None:
        super().__init__(block)
        self.heights, self.is_flat = heights, is_flat

    def extremum(
        self, state: State, valid: np.ndarray | None, window: np.ndarray, greatest: bool
    ) -> State:
        if window.ndim > len(self.block.shape):  # across stacked layers, where heights do not apply
            return super().extremum(state, valid, window, greatest)
        result = state.copy()
        for codes, heights in zip(result, self.heights, strict=True):
            heights = np.where(window, np.flip(heights) if greatest else heights, np.nan)
            if np.isnan(heights).all():
                continue
            if self.is_flat:
                codes[...] = flat_extremum(codes, valid, heights == 0, greatest)
            else:
                values = decode(codes, self.block.pixels.dtype)
                codes[...] = encode(non_flat_extremum(values, valid, heights, greatest))
        return result


def _as_floats(dtype: np.dtype, block: Block) -> np.ndarray:
    return block.pixels.astype(dtype)
