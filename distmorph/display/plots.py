"""Pictures of images and profiles."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from distmorph.core.arrays import UNSET, ChannelAxis, Dims, Image
from distmorph.core.checks import whole_number
from distmorph.core.conventions import SCALE_AXIS, read_provenance
from distmorph.core.errors import DistmorphError
from distmorph.core.scene import Scene
from distmorph.display.colours import (
    BandChoice,
    band_names,
    check_stretch,
    composite_bands,
    is_class_map,
    stretch_limits,
)
from distmorph.display.figures import require_matplotlib
from distmorph.display.panels import Panel, draw_panels
from distmorph.display.view import Window, as_plane, carried_names, choose_crop, read_views

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 64


def plot_composite(
    image: Image,
    bands: BandChoice = None,
    *,
    stretch: Sequence[float] = (2, 98),
    window: Window = None,
    ax: Any = None,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> "Figure":
    """Show three bands in colour, one in grey, or a class map with its legend.

    Invalid pixels are hatched.

    Parameters
    ----------
    image : DataArray, Dataset, or NumPy or Dask array
        What to show. Each step along an axis such as time gets a panel.
    bands : list of str or int, optional
        One band or three, by name or number: a file's bands count from 1, and
        those without labels from 0. By default red, green and blue where names or wavelengths
        tell them, and otherwise the first three.
    stretch : (float, float), default (2, 98)
        The percentiles of each band, over the pixels shown, that become darkest and brightest.
    window : "all" or (row, column, height, width), optional
        The pixels to show, thinned to at most 1024 a side. Only their chunks are computed. By
        default all of them, but only the middle of a lazy image of more than 256 MiB.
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
    plot_before_after : Shows two images under one stretch.

    Examples
    --------
    >>> import numpy as np, distmorph as dm
    >>> image = np.random.default_rng(0).random((4, 50, 80))
    >>> dm.plot_composite(image, [3, 2, 1], channel_axis=0).get_supxlabel()
    'band 3, band 2, band 1 as red, green, blue'
    """
    return _plot_layers(
        as_plane(image, channel_axis, dims, nodata), bands, stretch, window, None, ax
    )


def plot_profile(
    profile: Image,
    bands: BandChoice = None,
    *,
    columns: int = 9,
    stretch: Sequence[float] = (2, 98),
    window: Window = None,
    ax: Any = None,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> "Figure":
    """Show a profile as a strip of its scales, all under the stretch of the original image.

    Parameters
    ----------
    profile : DataArray or Dataset
        From `profile` or `differential_profile`.
    bands : list of str or int, optional
        One band or three, by name or number. By default red, green and blue where names or
        wavelengths tell them, and otherwise the first three.
    columns : int, default 9
        The most panels in a row.
    stretch : (float, float), default (2, 98)
        The percentiles of each band that become darkest and brightest.
    window : "all" or (row, column, height, width), optional
        The pixels to show. By default all, but only the middle of a lazy image past 256 MiB.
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
    plot_pixel_profile : Charts one pixel across the scales.

    Examples
    --------
    >>> import numpy as np, xarray as xr, distmorph as dm
    >>> image = xr.DataArray(np.ones((3, 9, 9), "uint8"), dims=("band", "y", "x"))
    >>> figure = dm.plot_profile(dm.profile(image, [2], dm.Marginal()))
    >>> [panel.get_title() for panel in figure.axes]
    ['closing 2', 'original', 'opening 2']
    """
    scene = as_plane(profile, channel_axis, dims, nodata)
    require_scales(scene)
    columns = whole_number(columns, "columns", 1, _MOST_PANELS)
    return _plot_layers(scene, bands, stretch, window, columns, ax)


def plot_before_after(
    before: Image,
    after: Image,
    bands: BandChoice = None,
    *,
    same_stretch: bool = True,
    stretch: Sequence[float] = (2, 98),
    window: Window = None,
    ax: Any = None,
    channel_axis: ChannelAxis = UNSET,
    dims: Dims = None,
    nodata: float | None = None,
) -> "Figure":
    """Show an image and an operator's result side by side.

    Parameters
    ----------
    before, after : DataArray, Dataset, or NumPy or Dask array
        Of one height and width. If `after` has other bands, it is shown by its own defaults.
    bands : list of str or int, optional
        One band or three, by name or number. By default red, green and blue where names or
        wavelengths tell them, and otherwise the first three.
    same_stretch : bool, default True
        Stretch `after` as `before` is, so that equal colours are equal values. Turn it off for
        differences, such as a top-hat.
    stretch : (float, float), default (2, 98)
        The percentiles of each band that become darkest and brightest.
    window : "all" or (row, column, height, width), optional
        The pixels to show. By default all, but only the middle of a lazy image past 256 MiB.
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
    plot_composite : Shows one image.

    Examples
    --------
    >>> import numpy as np, xarray as xr, distmorph as dm
    >>> image = xr.DataArray(np.ones((3, 9, 9), "uint8"), dims=("band", "y", "x"))
    >>> figure = dm.plot_before_after(image, dm.opening(image, dm.disk(2), dm.Marginal()))
    >>> [panel.get_title() for panel in figure.axes]
    ['before', 'after opening']
    """
    require_matplotlib()
    first, second = scenes = [
        as_plane(image, channel_axis, dims, nodata) for image in (before, after)
    ]
    _check_pair(first, second)
    percentiles, is_alike = check_stretch(stretch), first.bands == second.bands
    places = [composite_bands(first, bands)]
    places.append(places[0] if is_alike else composite_bands(second, None))
    views = read_views(scenes, places, choose_crop(scenes, window))
    limits = [stretch_limits(view.values, percentiles) for view in views]
    if same_stretch and is_alike:
        limits[1] = limits[0]

    earlier, later = (read_provenance(scene.array.attrs)["steps"] for scene in scenes)
    steps = ", ".join(str(step["operator"]) for step in later[len(earlier) :])
    titles = ["before", f"after {steps}".strip()]
    panels = [Panel(titles[side], views[side], 0, limits[side]) for side in (0, 1)]
    shown = " | ".join(dict.fromkeys(map(_describe, scenes, places)))
    return draw_panels(panels, shown, 2, ax)


def require_scales(scene: Scene) -> None:
    """Refuse an image that is not a profile."""
    if (
        SCALE_AXIS not in scene.array.dims[: scene.band_axis]
        or SCALE_AXIS not in scene.array.coords
    ):
        raise DistmorphError(
            "this plot needs a profile with its `scale` axis; pass what profile() returns for a "
            "DataArray or Dataset"
        )


def _plot_layers(
    scene: Scene,
    bands: BandChoice,
    stretch: Sequence[float],
    window: Window,
    columns: int | None,
    ax: Any,
) -> "Figure":
    require_matplotlib()
    if (count := math.prod(scene.array.shape[: scene.band_axis])) > _MOST_PANELS:
        raise DistmorphError(
            f"the axes {scene.array.dims[: scene.band_axis]} make {count:,} panels, past the "
            f"limit of {_MOST_PANELS}; select some with isel, or name the bands' axis"
        )
    percentiles, places = check_stretch(stretch), composite_bands(scene, bands)
    (view,) = read_views([scene], [places], choose_crop([scene], window))
    titles = carried_names(scene)
    originals = [layer for layer, title in enumerate(titles) if "original" in title.split()]
    limits = stretch_limits(view.values[originals] if originals else view.values, percentiles)
    panels = [Panel(title, view, layer, limits) for layer, title in enumerate(titles)]
    return draw_panels(panels, _describe(scene, places), columns or math.ceil(math.sqrt(count)), ax)


def _check_pair(before: Scene, after: Scene) -> None:
    shapes = [scene.array.shape[-2:] for scene in (before, after)]
    if shapes[0] != shapes[1]:
        raise DistmorphError(f"before is {shapes[0]} pixels but after is {shapes[1]}; crop both")
    for scene in (before, after):
        if len(carried_names(scene)) > 1:
            raise DistmorphError(
                f"before and after are one picture each; select one step along "
                f"{scene.array.dims[: scene.band_axis]} with isel"
            )


def _describe(scene: Scene, places: Sequence[int]) -> str:
    if is_class_map(scene):
        return "class map"
    names = [band_names(scene)[place] for place in places]
    if [name.lower() for name in names] == ["red", "green", "blue"]:
        return "true colour"
    return ", ".join(names) + (" in grey" if len(names) == 1 else " as red, green, blue")
