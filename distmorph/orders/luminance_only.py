"""Marginal morphology in YIQ that leaves I and Q alone."""

import math
from collections.abc import Sequence

import numpy as np

from distmorph.core.block import Block, Region
from distmorph.core.checks import numbers
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.core.validity import step_off_nodata
from distmorph.kernels.codes import decode, encode, encode_key
from distmorph.kernels.colour import LUMINANCE_PER_MILLE
from distmorph.kernels.matrices import mix
from distmorph.orders.lattices import Lattice, State
from distmorph.orders.order import Order


class LuminanceOnly(Order):
    """Filter the luminance as a grey image, and keep each pixel's chrominance.

    This is the marginal order on Y alone in YIQ: the change in luminance is added to every band.
    So it makes new colours. Integers are rounded, and held within their dtype and off nodata.

    Parameters
    ----------
    weights : sequence of float, default (299, 587, 114)
        Each band's part in the luminance. Only their ratios matter.

    See Also
    --------
    YIQ : Orders whole pixels by luminance, and makes no new colours.

    References
    ----------
    M. L. Comer and E. J. Delp, "Morphological operations for color image processing", section 5.2.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[[100, 0, 0], [50, 50, 50]]], "uint8")
    >>> dm.dilation(image, dm.square(3), dm.LuminanceOnly(), channel_axis=-1)[0, 0]
    array([120,  20,  20], dtype=uint8)
    """

    keeps_spectra = False

    def __init__(self, weights: Sequence[float] = LUMINANCE_PER_MILLE) -> None:
        self.weights = tuple(numbers(weights, "weights"))
        if min(self.weights) < 0 or not any(self.weights):
            raise DistmorphError(f"weights must be 0 or more, and not all 0, not {weights!r}")

    def check(self, scene: Scene, footprints: Sequence[np.ndarray]) -> None:
        if len(self.weights) != len(scene.bands):
            raise DistmorphError(
                f"luminance has {len(self.weights)} weights and the image {len(scene.bands)} "
                "bands; give weights= one for each"
            )
        if scene.array.dtype.kind == "b":
            raise DistmorphError("a boolean image has no luminance; use the marginal order")

    def lattice(self, block: Block) -> Lattice:
        return _LuminanceLattice(block, self.weights)


class _LuminanceLattice(Lattice):
    """The state is the code of the weighted sum."""

    def __init__(self, block: Block, weights: Sequence[float]) -> None:
        self.sums, self.total = mix(block.pixels, weights)[0], math.fsum(weights)
        super().__init__(block, encode_key(self.sums))

    def paint(self, state: State, region: Region, out: np.ndarray) -> None:
        pixels = self.block.pixels[:, *region]
        with np.errstate(invalid="ignore", over="ignore"):
            change = (decode(state[region], np.float64) - self.sums[region]) / self.total
            change[~np.isfinite(change)] = 0  # an infinite luminance has no chrominance to keep
            out[...] = _add(pixels, change)
        for band, old, nodata in zip(out, pixels, self.block.nodata, strict=False):
            step_off_nodata(band, old, nodata)


def _add(pixels: np.ndarray, change: np.ndarray) -> np.ndarray:
    if pixels.dtype.kind == "f":
        return np.where(change == 0, pixels, (pixels + change).astype(pixels.dtype))
    # As unsigned codes, the room on either side is exact for any width.
    codes = encode(pixels)
    most = np.nextafter(np.iinfo(codes.dtype).max + 1.0, 0)
    up, down = (np.clip(np.rint(side), 0, most).astype(codes.dtype) for side in (change, -change))
    return decode(codes + np.minimum(up, ~codes) - np.minimum(down, codes), pixels.dtype)
