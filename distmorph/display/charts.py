"""Charts: one pixel's profile, the pattern spectrum, and what an order has learned."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Image
from distmorph.core.checks import whole_number
from distmorph.core.conventions import SCALE_AXIS, read_provenance
from distmorph.core.errors import DistmorphError
from distmorph.core.fittable import Fittable
from distmorph.core.scene import Scene
from distmorph.core.unwrap import as_scene
from distmorph.display.colours import BandChoice, band_names, find_bands
from distmorph.display.figures import literal, make_panels, require_matplotlib
from distmorph.display.plots import require_scales
from distmorph.display.view import Crop, as_plane, read_views

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INCHES = (7, 4)
_USUAL_LINES = 6
_MOST_LABELS = 12
_BAND_COLOURS = {"red": "tab:red", "green": "tab:green", "blue": "tab:blue"}
_OTHER_COLOURS = ("tab:purple", "tab:orange", "tab:cyan", "tab:brown", "tab:pink", "tab:olive")


def plot_pixel_profile(
    profile: Image,
    row: int,
    column: int,
    bands: BandChoice = None,
    *,
    ax: Any = None,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> "Figure":
    """Chart one pixel's values against scale. They jump at the size of the structure it lies in.

    Parameters
    ----------
    profile : DataArray or Dataset
        From `profile` or `differential_profile`. Only the pixel's chunk is computed.
    row, column : int
        From 0, as on the axes of `plot_composite`.
    bands : list of str or int, optional
        The bands to draw, by name or number. By default up to six, spread over all.
    ax : Axes or sequence of Axes, optional
        Where to draw, one for each panel. A new figure by default.
    channel_axis : int or str, optional
        The axis of the bands. A bare array of three or more axes needs it, or None for no bands.
    dims : sequence of str or int, optional
        The spatial axes, if they are not y and x. Others, such as time, are carried along.
    nodata : number, optional
        The value of missing pixels, in place of the one that the image declares.

    Returns
    -------
    matplotlib.figure.Figure

    See Also
    --------
    plot_profile : Shows all pixels at each scale.

    Examples
    --------
    >>> import xarray as xr, distmorph as dm
    >>> image = xr.DataArray([[3, 3, 9, 3, 3]], dims=("y", "x"))
    >>> figure = dm.plot_pixel_profile(dm.profile(image, [1], dm.Marginal()), 0, 2)
    >>> figure.axes[0].lines[0].get_ydata()
    array([9., 9., 3.])
    """
    require_matplotlib()
    scene = as_plane(profile, channel_axis, dims, nodata)
    require_scales(scene)
    _require_one_step(scene, SCALE_AXIS)
    row = whole_number(row, "row", 0, scene.array.shape[-2] - 1)
    column = whole_number(column, "column", 0, scene.array.shape[-1] - 1)
    places = _charted_bands(scene, bands)
    (view,) = read_views([scene], [places], Crop(range(row, row + 1), range(column, column + 1)))
    if np.isnan(view.values).all():
        raise DistmorphError(f"the pixel at row {row}, column {column} is invalid; choose another")
    figure, (axes,) = make_panels(ax, 1, 1, _INCHES)
    _draw_by_scale(axes, scene, places, view.values[:, :, 0, 0])
    axes.set(title=f"Profile at row {row:,}, column {column:,}", ylabel="stored value")
    return figure


def plot_pattern_spectrum(
    spectrum: xr.DataArray, bands: BandChoice = None, *, ax: Any = None
) -> "Figure":
    """Chart how much of an image lies in dark and in bright structures of each size.

    Parameters
    ----------
    spectrum : DataArray
        From `granulometry` with ``spectrum=True``. Without that, the volumes are charted.
    bands : list of str or int, optional
        The bands to draw, by name or number. By default up to six, spread over all.
    ax : Axes or sequence of Axes, optional
        Where to draw, one for each panel. A new figure by default.

    Returns
    -------
    matplotlib.figure.Figure

    See Also
    --------
    granulometry : Measures the spectrum.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> bar = np.array([[0] * 6 + [5] * 3 + [0] * 6])
    >>> spectrum = dm.granulometry(bar, dm.square(3), dm.Marginal(), scales=2, spectrum=True)
    >>> dm.plot_pattern_spectrum(spectrum).axes[0].get_title()
    'Pattern spectrum'
    """
    require_matplotlib()
    steps = read_provenance(spectrum.attrs)["steps"] if isinstance(spectrum, xr.DataArray) else []
    if not steps or steps[-1]["operator"] != "granulometry" or SCALE_AXIS not in spectrum.dims:
        raise DistmorphError("this plot takes what granulometry(..., spectrum=True) returns")
    scene = as_scene(spectrum, dims=[SCALE_AXIS])
    _require_one_step(scene, None)
    places = _charted_bands(scene, bands)
    values = scene.array.to_numpy().reshape(len(scene.bands), -1)[places].T
    figure, (axes,) = make_panels(ax, 1, 1, _INCHES)
    _draw_by_scale(axes, scene, places, values)
    if steps[-1]["arguments"]["spectrum"]:
        axes.set(title="Pattern spectrum", ylabel="volume added or removed")
    else:
        axes.set(title="Granulometry", ylabel="volume")
    return figure


def plot_order(order: Fittable, *, ax: Any = None) -> "Figure":
    """Chart the variance and the α of each key of a fitted order, or as much as it has of them.

    Parameters
    ----------
    order : order or space
        A fitted `AlphaTrimmed`, `PCA` or `MNF`, or an order in one of those spaces.
    ax : Axes or sequence of Axes, optional
        Where to draw, one for each panel. A new figure by default.

    Returns
    -------
    matplotlib.figure.Figure

    See Also
    --------
    decisions : Measures how often each key picks the winner.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> order = dm.AlphaTrimmed("std").fit(np.array([[[0, 6]], [[0, 2]]]), channel_axis=0)
    >>> [panel.get_title() for panel in dm.plot_order(order).axes]
    ['Variance', 'α, the share of the window that is kept']
    """
    require_matplotlib()
    if not isinstance(order, Fittable):
        raise DistmorphError(f"this plot takes an order, not a {type(order).__name__}")
    table = order.key_table()
    titles = {"variance": "Variance", "α": "α, the share of the window that is kept"}
    charted = [name for name in titles if name in table]
    if not charted:
        raise DistmorphError(
            f"{order!r} has no variances or α to show; α-trimmed orders and principal "
            "components have them, once fitted"
        )
    figure, panels = make_panels(ax, len(charted), len(charted), (4.5, 3.4))
    places = np.arange(len(table["key"]))
    labelled = places[:: -(-len(places) // _MOST_LABELS)]
    for axes, name in zip(panels, charted, strict=True):
        bars = axes.bar(places, table[name])
        axes.set_xticks(labelled, [literal(table["key"][place]) for place in labelled])
        axes.set(title=titles[name], xlabel="key")
        axes.margins(y=0.1)
        if len(places) <= _MOST_LABELS:
            axes.bar_label(bars, fmt="{:.3g}", fontsize="small")
        if name == "α":
            bars[-1].set(color="0.8")
            axes.set(ylim=(0, 1.1), xlabel="key; the last one picks the winner and trims nothing")
    return figure


def _require_one_step(scene: Scene, but: str | None) -> None:
    carried = scene.array.dims[: scene.band_axis]
    for dim in carried:
        if dim != but and scene.array.sizes[dim] > 1:
            raise DistmorphError(f"a chart shows one step along {dim!r}; select it with isel")


def _charted_bands(scene: Scene, bands: BandChoice) -> list[int]:
    if bands is not None:
        return find_bands(scene, bands)
    count = len(scene.bands)
    return np.linspace(0, count - 1, min(count, _USUAL_LINES)).round().astype(int).tolist()


def _draw_by_scale(axes: "Axes", scene: Scene, places: Sequence[int], values: np.ndarray) -> None:
    """Draw (scale, band) values as a line a band, broken at scale 0 if they have none."""
    scales = scene.array[SCALE_AXIS].to_numpy()
    sizes = np.abs(scales[scales != 0])
    # Areas often grow by factors, and the small ones would be drawn on top of each other.
    if sizes.size and sizes.max() > 2 * len(sizes) * sizes.min():
        axes.set_xscale("symlog", linthresh=sizes.min(), linscale=0.5)
        axes.xaxis.set_major_formatter("{x:,.15g}")
    if len(scales) <= 2 * _MOST_LABELS:
        axes.set_xticks(scales)
    if 0 not in scales:
        middle = np.searchsorted(scales, 0)
        scales, values = np.insert(scales, middle, 0), np.insert(values, middle, np.nan, axis=0)
    names = [band_names(scene)[place] for place in places]
    others = itertools.cycle(_OTHER_COLOURS)
    lines = axes.plot(scales, values, marker="o", markersize=4)
    for line, name in zip(lines, names, strict=True):
        line.set_color(_BAND_COLOURS.get(name.lower()) or next(others))
    axes.legend(lines, map(literal, names), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.axvline(0, color="0.8", zorder=0)
    unit = scene.array[SCALE_AXIS].attrs.get("units")
    name = f"scale ({literal(str(unit))})" if unit else "scale"
    axes.set_xlabel(f"←  closings      {name}      openings  →")
