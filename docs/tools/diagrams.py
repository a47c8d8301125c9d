"""The pictures whose drawing code would only distract a reader.

Each function's parameters name the variables of the page's examples that it draws.
"""

import matplotlib.pyplot as plt
import numpy as np
import pyogrio.raw
import shapely
import xarray as xr
from matplotlib.figure import Figure

import distmorph as dm
from docs.tools.sample_files import GRID

ORANGE, BLUE, GREEN, GREY = "#d55e00", "#0072b2", "#009e73", "0.75"


def spectra(cube: xr.DataArray, by_band: xr.DataArray, whole_pixels: xr.DataArray) -> Figure:
    # On the edge between a crop and bare ground.
    row, column = 72, 129
    bands = cube.band[cube.wavelength < 1300].sortby("wavelength")
    window = cube.sel(band=bands)[:, row - 2 : row + 3, column - 2 : column + 3]
    figure, axes = plt.subplots(figsize=(10, 2.8), layout="constrained")
    axes.plot(bands.wavelength, window.stack(pixel=("y", "x")), color=GREY, linewidth=0.7)
    axes.lines[0].set_label("the 25 pixels of one window")
    for eroded, colour, label in (
        (by_band, ORANGE, "eroded band by band: never observed"),
        (whole_pixels, BLUE, "eroded by a vector order: one of the 25"),
    ):
        spectrum = eroded.sel(band=bands)[:, row, column]
        axes.plot(bands.wavelength, spectrum, color=colour, linewidth=2, label=label)
    axes.set(xlabel="wavelength, nm", ylabel="radiance", yticks=[], xmargin=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), labelspacing=1.2)
    return figure


def trimming(window: xr.DataArray, greatest: dict[str, xr.DataArray]) -> Figure:
    nir, red = window.values.reshape(2, -1)
    bar = np.sort(nir)[-11:-9].mean()  # between the tenth and the eleventh
    is_kept = nir > bar
    figure, (pixels, first, second) = plt.subplots(
        1, 3, figsize=(10, 3.5), width_ratios=(0.8, 1, 1), layout="constrained"
    )
    pixels.imshow(window.sel(band="nir"), cmap="gray")
    rows, columns = np.divmod(np.flatnonzero(is_kept), 5)
    pixels.scatter(columns, rows, color=BLUE, edgecolor="white", s=70)
    pixels.set(title="The window, in infrared", xticks=[], yticks=[])

    first.set(title="1. Keep the 10 highest in infrared", ylabel="second key: red")
    second.set(title="2. Take the highest of those in red")
    for axes in (first, second):
        axes.scatter(nir, red, color=np.where(is_kept, BLUE, GREY), s=25, zorder=2)
        axes.set(xlabel="first key: near infrared", xticks=[], yticks=[])
        axes.margins(0.16)
        axes.spines[["top", "right"]].set_visible(False)
    first.axvline(bar, color=BLUE, linestyle="--", linewidth=1)
    for name, label, colour, offset in (
        ("marginal", "marginal: no such pixel", ORANGE, (-10, 14)),
        ("lexicographic", "lexicographic", GREEN, (18, -36)),
        ("α-trimmed", "α-trimmed", BLUE, (70, 14)),
    ):
        place = greatest[name].values
        second.scatter(*place, s=170, facecolor="none", edgecolor=colour, linewidth=2)
        arrow = {"arrowstyle": "-", "color": colour, "shrinkB": 7}
        style = {"textcoords": "offset points", "ha": "right", "color": colour}
        second.annotate(label, place, offset, arrowprops=arrow, **style)
    return figure


def overview() -> Figure:
    """Draw the files that the README's commands read and write."""
    figure, (scene, raw, clean) = plt.subplots(1, 3, figsize=(10, 3.1), layout="constrained")
    dm.plot_composite(dm.open_image("B*.tif"), ["B8", "B4", "B3"], ax=scene)
    for outline in shapely.get_parts(shapely.from_wkb(pyogrio.raw.read("fields.gpkg")[2])):
        x, y = np.array(outline.exterior.xy)
        scene.plot((x - GRID.c) / GRID.a - 0.5, (y - GRID.f) / GRID.e - 0.5, "w", linewidth=0.8)
    dm.plot_composite(dm.open_image("map.tif"), ax=raw)
    dm.plot_composite(dm.open_image("clean.tif"), ax=clean)
    raw.get_legend().remove()
    titles = ["a scene and some polygons", "train, classify", "sieve"]
    for axes, title in zip((scene, raw, clean), titles, strict=True):
        axes.set(title=title, xticks=[], yticks=[])
    return figure


DIAGRAMS = {diagram.__name__: diagram for diagram in (spectra, trimming, overview)}
