"""Several orders tried on a crop of an image, for `distmorph compare`."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from distmorph.core.block import Block
from distmorph.core.checks import whole_number
from distmorph.core.errors import DistmorphError
from distmorph.core.footprints import describe_footprint, footprint_on
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.display.summary import Summarised, Summary
from distmorph.kernels.codes import encode
from distmorph.kernels.ranks import dense_ranks
from distmorph.measures.decisions import decisions, has_decisions
from distmorph.measures.nmse import nmse
from distmorph.operators.filters import occo, opening
from distmorph.operators.noise import add_noise
from distmorph.orders.order import Order
from distmorph.tiling.chunks import pack_scene

# As `--order` takes them, so that a row's name can be copied into the next command.
USUAL_ORDERS = (
    "marginal",
    "corrected-marginal",
    "lexicographic",
    "lexicographic: {space: pca}",
    "lexicographic: {space: distance}",
    "alpha-trimmed",
    "alpha-trimmed: {alpha: 0.45}",
    "cumulative-distance",
)
CORRELATIONS = (0.0, 0.95)
_LARGEST_SIDE = 2048
_KEYS_SHOWN = 3


@dataclass(frozen=True, eq=False)
class Trial:
    """What one order did."""

    name: str
    opened: np.ndarray  # (band, y, x)
    is_invented: np.ndarray  # (y, x): the opening's pixel is nowhere in the crop
    invented_share: float
    noise_left: list[float]  # the RNMSE after OCCO, for each of CORRELATIONS
    decisions: list[tuple[str, float]]  # the keys with most say; none if the order has no cascade
    seconds: float


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Summarised):
    """The crop, where it lies, and each order's trial."""

    scene: Scene
    place: str
    footprint: np.ndarray
    trials: list[Trial]

    def _summary(self) -> Summary:
        facts = {
            "crop": f"{self.place}; {len(self.scene.bands)} bands",
            "footprint": describe_footprint(self.footprint),
            "invented": "pixels of the opening whose spectrum is nowhere in the crop",
            "noise left": "RNMSE after OCCO; Gaussian noise of each band's σ, with correlation ρ",
            "time": "processor time for one opening, without the fit",
        }
        heading = ["order", "invented", *(f"noise left, ρ={rho:g}" for rho in CORRELATIONS)]
        rows = [
            [
                trial.name,
                f"{trial.invented_share:.1%}",
                *(f"{share:.1%}" for share in trial.noise_left),
                f"{1000 * trial.seconds:.1f} ms",
                ", ".join(f"{key}: {share:.0%}" for key, share in trial.decisions) or "-",
            ]
            for trial in self.trials
        ]
        return Summary(facts, [[*heading, "time", "decisions by key"], *rows])


def compare_orders(
    image: xr.DataArray,
    orders: Mapping[str, Order],
    footprint: ArrayLike,
    side: int,
    centre: Sequence[int] | None,
) -> Comparison:
    """Try each order on a square about `centre`, or about the middle of the image."""
    scene, place = _crop(image, side, centre)
    footprint = footprint_on(scene, footprint)
    crop = block_of(scene)
    usable = crop.mask & np.isfinite(crop.pixels).all(axis=0)
    if not usable.any() or not (spreads := crop.pixels[:, usable].std(1, np.float64)).any():
        problem = "is constant" if usable.any() else "has no valid pixel"
        raise DistmorphError(f"the crop at {place} {problem}; choose another with --centre")
    noisy = [add_noise(scene.array, spreads, correlation=rho) for rho in CORRELATIONS]
    trials = [_try(name, order, scene, noisy, footprint) for name, order in orders.items()]
    return Comparison(scene, place, footprint, trials)


def _crop(image: xr.DataArray, side: int, centre: Sequence[int] | None) -> tuple[Scene, str]:
    side = whole_number(side, "the crop's side", 2, _LARGEST_SIDE)
    scene = as_scene(image)
    dims, shape = scene.array.dims, scene.array.shape[-2:]
    if centre is None:
        centre = [size // 2 for size in shape]
    if not isinstance(centre, list | tuple) or len(centre) != 2:
        raise DistmorphError("the centre must be a row and a column, such as 500,800")
    cuts = []
    for name, middle, size in zip(("row", "column"), centre, shape, strict=True):
        middle = whole_number(middle, f"the centre's {name}", 0, size - 1)
        start = max(min(middle - side // 2, size - side), 0)
        cuts.append(slice(start, min(start + side, size)))
    carried = dict.fromkeys(dims[: scene.band_axis], 0)
    rows, columns = (f"{cut.start}-{cut.stop - 1}" for cut in cuts)
    place = ", ".join([f"rows {rows}", f"columns {columns}", *(f"first {dim}" for dim in carried)])
    crop = image.isel(carried).isel(dict(zip(dims[-2:], cuts, strict=True)))
    # Operators find the axes of this array by themselves, also where the image has no bands.
    return as_scene(as_scene(crop.compute()).array.rename({scene.band_dim: "band"})), place


def block_of(scene: Scene) -> Block:
    """Return a crop that is in memory as one block, with its validity."""
    unpacker, arrays = pack_scene(scene)
    ((_, block),) = unpacker.blocks(list(map(np.asarray, arrays)))
    return block.without(scene.nodata)


def _try(
    name: str, order: Order, scene: Scene, noisy: Sequence[xr.DataArray], footprint: np.ndarray
) -> Trial:
    fitted, times = order.ready_for(scene), []
    for _ in range(3):  # the first run may compile
        began = time.process_time()
        opened = opening(scene.array, footprint, fitted).to_numpy()
        times.append(time.process_time() - began)

    crop = block_of(scene)
    (seen, made), _ = dense_ranks(list(encode(np.stack([crop.pixels, opened], axis=1))))
    is_invented = crop.mask & ~np.isin(made, seen[crop.mask])
    noise_left = [float(nmse(occo(each, footprint, order), scene.array, each)) for each in noisy]
    leading = []
    if has_decisions(order):
        shares = decisions(scene.array, footprint, fitted).to_series().nlargest(_KEYS_SHOWN)
        leading = list(shares[shares >= 0.005].items())
    share = is_invented.sum() / crop.mask.sum()
    return Trial(name, opened, is_invented, share, noise_left, leading, min(times))
