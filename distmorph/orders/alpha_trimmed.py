"""The α-trimmed lexicographic extrema."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from distmorph.core.block import Block
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import check_members
from distmorph.core.scene import Scene
from distmorph.kernels.ranks import dense_ranks
from distmorph.kernels.trimmed.cascade import MAX_MEMBERS, Cascade
from distmorph.orders.lattices import Lattice, WinnerLattice
from distmorph.orders.order import VectorOrder
from distmorph.spaces.function import as_space
from distmorph.spaces.pca import PCA
from distmorph.spaces.settings import for_each_key, shares
from distmorph.spaces.space import Space

# Past this, sorting the pixels once costs less than carrying their bits through every window.
_MOST_TIE_BREAKING_BYTES = 16


class AlphaTrimmed(VectorOrder):
    """Let each key in turn keep the best share α of the window, and the last key pick the winner.

    A small α gives the lexicographic order, and a larger one gives later keys more say. The
    winner depends on the whole window, so this is not a total order: an opening is neither
    idempotent nor below its input.

    Parameters
    ----------
    alpha : "pca", "std", float or sequence of float, default "pca"
        A share in (0, 1], or one for each key, of which the last has no effect. With "pca" the
        keys are principal components and ``α = 1 − λ / Σλ`` over their variances. With "std",
        ``α = 1 − σ / Σσ`` over the keys' standard deviations.
    space : space, optional
        The keys; the bands by default. With "pca", a space other than `PCA` supplies the keys
        that the components are taken of.

    See Also
    --------
    Lexicographic : A total order, for reconstruction and area filters.
    Marginal : Filters each band alone.
    AlphaTrimmedByDistance : Trims by value, not by count.

    References
    ----------
    E. Aptoula and S. Lefèvre, "α-Trimmed lexicographical extrema for pseudo-morphological image
    analysis", 2008.

    Examples
    --------
    Of the two pixels with the greatest first band, the one with the greater second band wins:

    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[[1, 5, 6]], [[9, 8, 2]]])
    >>> dm.dilation(image, dm.square(3), dm.AlphaTrimmed(0.5), channel_axis=0)[:, 0, 1]
    array([5, 8])
    """

    def __init__(
        self,
        alpha: Literal["pca", "std"] | float | Sequence[float] = "pca",
        space: Space | None = None,
    ) -> None:
        self.alpha = _check_alpha(alpha)
        self.space = as_space(space)
        if self.alpha == "pca" and not isinstance(self.space, PCA):
            self.space = PCA(space=self.space)

    @property
    def needs_fit(self) -> bool:
        return isinstance(self.alpha, str)

    @property
    def alphas(self) -> np.ndarray:
        """One α for each key. They are known once the order is fitted, or if they were listed."""
        return np.array(self.alpha if isinstance(self.alpha, list) else self.learned("alphas"))

    def learn(self, scenes: Sequence[Scene]) -> dict[str, Any]:
        if not self.needs_fit:
            return {"alphas": self.alphas_for(scenes[0].bands)}
        variances = self.space.key_variances(scenes)
        spreads = variances if self.alpha == "pca" else np.sqrt(variances)
        if not spreads.any():  # a constant image, whose keys deserve equal shares
            spreads = np.ones_like(spreads)
        return {
            "alphas": (1 - spreads / math.fsum(spreads)).tolist(),
            "variances": variances.tolist(),
        }

    def alphas_for(self, bands: Sequence[Any]) -> list[float]:
        """Return one α for each key of an image with these bands."""
        alpha = self.alphas.tolist() if self.needs_fit else self.alpha
        return for_each_key(alpha, len(self.space.key_names(bands)), "alpha")

    def key_table(self) -> dict[str, Sequence[Any]]:
        table = super().key_table()
        if self._fitted is None:
            return table
        names = self.space.key_names(self._fitted["bands"])
        table.setdefault("key", names)
        if self.needs_fit:
            table["variance"] = self.learned("variances")
        return table | {"α": self.alphas.tolist()}

    def check(self, scene: Scene, footprints: Sequence[np.ndarray]) -> None:
        super().check(scene, footprints)
        if self.is_fitted:
            self.alphas_for(scene.bands)
        check_members(footprints, MAX_MEMBERS, "the α-trimmed order")

    def lattice(self, block: Block) -> Lattice:
        alphas = self.alphas_for(block.bands)[:-1]
        columns, last = self.columns(block), len(alphas)
        deciding = [last, *range(last), *range(last + 1, len(columns))]
        # Trimming by count depends on order alone, so ranks can stand in for wide keys.
        if sum(column.itemsize for column in columns) > _MOST_TIE_BREAKING_BYTES:
            columns[last:] = [dense_ranks([columns[place] for place in deciding])[0]]
            deciding = [last]
        keys = [column if column.itemsize <= 4 else dense_ranks([column])[0] for column in columns]
        return WinnerLattice(block, Cascade(keys, [*range(last), *deciding], alphas).pick)


def _check_alpha(alpha: object) -> Any:
    if isinstance(alpha, str) and alpha.lower() in ("pca", "std"):
        return alpha.lower()
    try:
        return shares(alpha)
    except DistmorphError:
        raise DistmorphError(
            f'alpha must be "pca", "std", a number in (0, 1] or one for each key, not {alpha!r}'
            + ("; pass a space as space=" if isinstance(alpha, Space) else "")
        ) from None
