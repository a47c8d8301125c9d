"""Ordinary morphology, band by band."""

from distmorph.core.block import Block
from distmorph.orders.lattices import Lattice, ValueLattice
from distmorph.orders.order import Order


class Marginal(Order):
    """Filter each band alone, as SciPy and scikit-image do.

    The result mixes the bands of different pixels, so it can hold spectra that were never
    observed.

    See Also
    --------
    AlphaTrimmed, Lexicographic : Pick whole pixels.

    References
    ----------
    E. Aptoula and S. Lefèvre, "Multivariate mathematical morphology applied to color image
    analysis", equation 10.9.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> red_and_green = np.array([[[255, 0]], [[0, 255]]])
    >>> dm.dilation(red_and_green, dm.square(3), dm.Marginal(), channel_axis=0)[:, 0, 0]
    array([255, 255])
    """

    keeps_spectra = False

    def lattice(self, block: Block) -> Lattice:
        return ValueLattice(block)
