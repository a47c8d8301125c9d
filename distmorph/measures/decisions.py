"""How much say each key of an order has."""

from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeGuard

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Image
from distmorph.core.block import Block, Region
from distmorph.core.checks import one_of
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import centred, describe_footprint, footprint_on, reach
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.kernels.decisions import count_decisions
from distmorph.kernels.trimmed.cascade import quota_table
from distmorph.measures.tables import Measure, ratio
from distmorph.operators.machinery.choosing import as_order
from distmorph.operators.machinery.operation import Operation, run
from distmorph.orders.alpha_trimmed import AlphaTrimmed
from distmorph.orders.lexicographic import Lexicographic
from distmorph.orders.order import Order, VectorOrder
from distmorph.tiling.totals import Tally

Per = Literal["window", "comparison"]


def decisions(
    image: Image,
    footprint: ArrayLike,
    order: Order | None = None,
    *,
    per: Per = "window",
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> xr.DataArray:
    """Measure the share of a dilation's decisions that each key makes.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        Its invalid pixels (nodata, NaN or masked) are in no window and no total.
    footprint : array of bool, or str
        The window, such as ``disk(3)`` or ``disk("90 m")``, with its origin at ``shape // 2``.
    order : order, default ``AlphaTrimmed()``
        One that consults its keys in turn: `AlphaTrimmed` or `Lexicographic`, in any space.
    per : {"window", "comparison"}
        A window of two or more valid pixels is decided by the key that leaves only one in it.
        A comparison, of each pixel with the greatest so far in a row-major scan, is decided by
        the first key that differs; only `Lexicographic` compares pixels in pairs.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    DataArray (key), after any carried axes; lazy if the image is.
        Shares that add up to 1. The last, labelled "tie", is what no key settled.

    See Also
    --------
    plot_order : Charts each key's variance and α.

    References
    ----------
    E. Aptoula and S. Lefèvre, "α-Trimmed lexicographical extrema for pseudo-morphological image
    analysis", 2008, figure 3.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image = np.array([[[1, 5, 5, 2]], [[0, 3, 8, 0]]])
    >>> shares = dm.decisions(image, dm.square(3), dm.Lexicographic(), channel_axis=0)
    >>> shares.key.values.tolist(), shares.values.tolist()
    (['0', '1', 'tie'], [0.5, 0.5, 0.0])
    """
    scene = as_scene(image, channel_axis, dims, nodata)
    return run(declare_decisions(scene, footprint, order, per), scene)


def declare_decisions(
    scene: Scene, footprint: ArrayLike, order: Order | None, per: Per
) -> list[Operation]:
    footprint, order = footprint_on(scene, footprint), as_order(order)
    per = one_of(per, "kind of decision", Per)
    if not has_decisions(order):
        raise DistmorphError(
            f"{order!r} does not consult keys in turn; use an alpha-trimmed or lexicographic order"
        )
    if per == "comparison" and not isinstance(order, Lexicographic):
        raise DistmorphError("only a lexicographic order compares pairs; count per window instead")
    arguments = {"footprint": describe_footprint(footprint), "per": per}
    return [
        _Decisions(
            name="decisions",
            arguments=arguments,
            halo=reach(footprint),
            fittable=order,
            footprints=[footprint],
        )
    ]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Decisions(Measure):
    fittable: VectorOrder

    def tally(self, scene: Scene) -> Tally:
        order, (footprint,) = self.fittable, self.footprints
        names = [str(name) for name in order.space.key_names(scene.bands)]
        # An α of 0 keeps the greatest alone, as the last key always does.
        alphas = (
            order.alphas_for(scene.bands) if isinstance(order, AlphaTrimmed) else [0.0] * len(names)
        )
        quotas = (
            quota_table([*alphas[:-1], 0], int(footprint.sum()))
            if self.arguments["per"] == "window"
            else None
        )
        count = partial(_count, order, np.flip(centred(footprint)), quotas)
        return Tally(count, len(names) + 1, _shares, {"key": [*names, "tie"]})


def has_decisions(order: Order) -> TypeGuard[VectorOrder]:
    """Tell whether `decisions` can follow this order's choices."""
    return type(order) in (AlphaTrimmed, Lexicographic)


def _count(
    order: VectorOrder, window: np.ndarray, quotas: np.ndarray | None, block: Block, region: Region
) -> list[int]:
    keys = np.array(order.columns(block)[: len(order.space.key_names(block.bands))])
    counted = np.zeros(block.shape, bool)
    counted[region] = block.mask[region]
    return count_decisions(keys, block.mask, counted, window, quotas).tolist()


def _shares(counts: np.ndarray) -> list[float]:
    total = counts.sum()
    return [ratio(count, total) for count in counts]
