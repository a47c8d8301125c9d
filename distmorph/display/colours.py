"""Which bands a picture shows, and the stretch that turns them into colours."""

import itertools
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from distmorph.core.checks import real_number
from distmorph.core.errors import DistmorphError
from distmorph.core.legend import Colour, Legend
from distmorph.core.scene import NO_BANDS, Scene
from distmorph.spaces.bands import find_label

BandChoice = str | int | Sequence[str | int] | None

# In nanometres.
_PRIMARIES = {"red": 640, "green": 550, "blue": 470}
_MOST_OFF_PRIMARY = 50
# Paul Tol's "muted" scheme, which readers with colour blindness can tell apart. Each colour goes
# first to a class whose name has one of these words, since a blue forest misleads.
_CLASS_COLOURS = {
    "cc6677": "urban|built|develop|settlement|residential",
    "332288": "water|lake|river|sea|ocean",
    "ddcc77": "bare|barren|soil|sand|sediment",
    "117733": "forest|wood|tree",
    "88ccee": "snow|ice|cloud",
    "882255": "burn|fire",
    "44aa99": "grass|herb|meadow|pasture",
    "999933": "shrub|scrub",
    "aa4499": "road|mine",
}


def band_names(scene: Scene) -> list[str]:
    """Name each band. One without a name goes by its number."""
    if scene.band_dim == NO_BANDS:
        return [str(scene.array.name or "value")]
    return [
        band if isinstance(band, str) else f"band {number}"
        for band, number in zip(scene.bands, _numbers(scene), strict=True)
    ]


def _numbers(scene: Scene) -> list[Any]:
    """Return the numbers that label the bands, as for `Bands`. Named ones count from 1."""
    is_numbered = all(isinstance(band, int) for band in scene.bands)
    return list(scene.bands if is_numbered else range(1, len(scene.bands) + 1))


def find_bands(scene: Scene, bands: BandChoice) -> list[int]:
    """Return the positions of bands that are given by name or by number."""
    asked = [bands] if isinstance(bands, str) or not isinstance(bands, Iterable) else list(bands)
    if not asked:
        raise DistmorphError("bands is empty; name at least one")
    return [_find_band(scene, band) for band in asked]


def _find_band(scene: Scene, band: Hashable) -> int:
    known: list[Any] = band_names(scene) if isinstance(band, str) else _numbers(scene)
    return find_label(band, known, "band")


def composite_bands(scene: Scene, bands: BandChoice) -> list[int]:
    """Return the positions of the bands to show: three in colour, or one in grey."""
    if bands is None:
        return _true_colour(scene) or ([0, 1, 2] if len(scene.bands) >= 3 else [0])
    places = find_bands(scene, bands)
    if len(places) not in (1, 3):
        raise DistmorphError(
            f"a picture shows one band in grey or three in colour, not {len(places)}"
        )
    return places


def _true_colour(scene: Scene) -> list[int] | None:
    names = [name.lower() for name in band_names(scene)]
    if _PRIMARIES.keys() <= set(names):
        return [names.index(colour) for colour in _PRIMARIES]
    known = scene.array.coords.get("wavelength")
    if known is None or known.dims != (scene.band_dim,) or known.dtype.kind not in "iuf":
        return None
    wavelengths = np.nan_to_num(known.to_numpy())
    nanometres = wavelengths * 1000 if wavelengths.max() < 100 else wavelengths
    distances = np.abs(nanometres - np.array([*_PRIMARIES.values()])[:, None])
    is_covered = distances.min(axis=1).max() <= _MOST_OFF_PRIMARY
    return distances.argmin(axis=1).tolist() if is_covered else None


def check_stretch(stretch: Sequence[float]) -> list[float]:
    """Return the user's two percentiles."""
    listed = list(stretch) if isinstance(stretch, tuple | list) else []
    percentiles = [real_number(each, "a percentile of stretch", 0, 100) for each in listed]
    if len(percentiles) != 2 or percentiles[0] >= percentiles[1]:
        raise DistmorphError(
            f"stretch must be two rising percentiles, such as 2 and 98, not {stretch!r}"
        )
    return percentiles


def stretch_limits(values: np.ndarray, percentiles: Sequence[float]) -> np.ndarray:
    """Return the (low, high) of each band of (..., band, row, column), over its finite values."""
    limits = []
    for band in np.moveaxis(values, -3, 0):
        finite = band[np.isfinite(band)]
        low, high = np.percentile(finite, percentiles) if finite.size else (0, 0)
        if low == high and finite.size:  # a few details on a plain ground
            low, high = finite.min(), finite.max()
        margin = 0 if low < high else max(0.5, np.spacing(abs(low)))
        limits.append((low - margin, high + margin))
    return np.array(limits)


def class_colours(names: Sequence[str]) -> list[Colour]:
    """Return a colour for each class, the customary one where its name tells.

    Examples
    --------
    >>> class_colours(["maize", "Open water"])
    [(204, 102, 119, 255), (51, 34, 136, 255)]
    """
    chosen: dict[int, bytes] = {}
    spare = []
    for colour, words in _CLASS_COLOURS.items():
        suited = (i for i, name in enumerate(names) if re.search(rf"\b({words})", name.lower()))
        if (place := next((i for i in suited if i not in chosen), None)) is None:
            spare.append(bytes.fromhex(colour))
        else:
            chosen[place] = bytes.fromhex(colour)
    # Blue reads as water, so other classes get it last.
    spare.sort(key=lambda colour: colour[2] > max(colour[:2]))
    others = itertools.chain(spare, itertools.cycle(_further_colours()))
    return [(*(chosen.get(place) or next(others)), 255) for place in range(len(names))]


def _further_colours() -> Iterator[bytes]:
    """Yield, each time, the colour of a coarse grid that is furthest from all before it."""
    grid = np.array(list(itertools.product(range(30, 231, 20), repeat=3)))
    taken = np.array([[*bytes.fromhex(each)] for each in (*_CLASS_COLOURS, "ffffff")])
    gaps = ((grid[:, None] - taken) ** 2).sum(axis=2).min(axis=1)
    while gaps.any():
        colour = grid[gaps.argmax()]
        gaps = np.minimum(gaps, ((grid - colour) ** 2).sum(axis=1))
        yield bytes(colour.tolist())


def is_class_map(scene: Scene) -> bool:
    """Tell whether a scene is one band with colours or names for its values."""
    known = Legend.of(scene.array.attrs)
    has_legend = known.is_palette or bool(known.names)
    return has_legend and len(scene.bands) == 1 and scene.array.dtype != bool


def legend_of(scene: Scene, values: np.ndarray) -> Legend | None:
    """Return a colour and a name for each class among `values`, if the scene is a class map."""
    if not is_class_map(scene):
        return None
    known = Legend.of(scene.array.attrs)
    shown = np.unique(values[np.isfinite(values)].astype(int)).tolist()
    # A named class keeps its colour in every window of the map.
    names = dict(known.names) | {value: str(value) for value in shown if value not in known.names}
    colours = dict(zip(names, class_colours([*names.values()]), strict=True)) | dict(known.colours)
    return Legend({v: colours[v] for v in shown}, {v: names[v] for v in shown})


def painted(values: np.ndarray, legend: Legend) -> np.ndarray:
    """Return one band of classes as (row, column, RGBA), transparent where it is NaN."""
    table = np.array([*legend.colours.values(), (0, 0, 0, 0)]) / 255
    return table[np.searchsorted(list(legend.colours), np.trunc(values[0]))]


def as_rgba(values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Stretch one band or three to (row, column, RGBA), transparent where they are NaN.

    Examples
    --------
    >>> as_rgba(np.array([[[15, np.nan]]]), np.array([[10, 20]]))
    array([[[0.5, 0.5, 0.5, 1. ],
            [0. , 0. , 0. , 0. ]]])
    """
    low, high = limits.T
    scaled = ((np.moveaxis(values, 0, -1) - low) / (high - low)).clip(0, 1)
    colours = np.broadcast_to(np.nan_to_num(scaled), (*scaled.shape[:2], 3))
    return np.dstack([colours, ~np.isnan(values).any(axis=0)])
