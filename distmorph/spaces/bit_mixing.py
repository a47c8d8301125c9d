"""The bands' bits, interleaved."""

from collections.abc import Hashable, Sequence

import numpy as np

from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.kernels.codes import encode
from distmorph.spaces.function import as_space
from distmorph.spaces.space import Space


class BitMixing(Space):
    """Compare the highest bit of every band, then the next bit of every band, and so on.

    Under `Lexicographic` this is a total order that favours the first band far less. The mixed
    bits are cut into one word for each band, so any number of bands of any integer width will do.

    Parameters
    ----------
    space : space, optional
        Integer keys; the bands by default. Signed ones count from their dtype's least value.

    See Also
    --------
    Weighted : Another way to give every band a say.

    References
    ----------
    E. Aptoula and S. Lefèvre, "Multivariate mathematical morphology applied to color image
    analysis", equation 10.18, after Chanussot.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> order = dm.Lexicographic(dm.BitMixing())
    >>> dm.dilation(np.array([[[3, 0], [2, 2]]]), dm.square(3), order, channel_axis=-1)[0, 0]
    array([2, 2])
    """

    def __init__(self, space: Space | None = None) -> None:
        self.space = as_space(space)

    def key_names(self, bands: Sequence[Hashable]) -> tuple[Hashable, ...]:
        return tuple(f"word{number + 1}" for number in range(len(self.space.key_names(bands))))

    def compute(self, block: Block) -> Sequence[np.ndarray]:
        keys = self.space.compute(block)
        if (dtype := np.result_type(*keys)).kind == "f":
            raise DistmorphError(
                f"bit mixing needs integers, not {dtype}; scale the image and use astype"
            )
        codes, width = [encode(key.astype(dtype, copy=False)) for key in keys], 8 * dtype.itemsize
        words, bit = np.zeros((len(codes), *block.shape), codes[0].dtype), np.empty_like(codes[0])
        for place in range(len(codes) * width):  # counted from the highest bit
            (level, band), (word, slot) = divmod(place, len(codes)), divmod(place, width)
            np.bitwise_and(codes[band], 1 << (width - 1 - level), out=bit)
            shift = np.left_shift if level > slot else np.right_shift
            words[word] |= shift(bit, abs(level - slot), out=bit)
        return list(words)
