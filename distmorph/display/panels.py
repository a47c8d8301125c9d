"""Views of images as a grid of pictures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from distmorph.core.scene import Scene
from distmorph.display.colours import as_rgba
from distmorph.display.figures import literal, make_panels
from distmorph.display.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIGURE_INCHES, _MOST_PANEL_INCHES, _LEAST_PANEL_INCHES = 11, 6, 1.7


class Panel(NamedTuple):
    """One layer of a view, under one stretch."""

    title: str
    view: View
    layer: int
    limits: np.ndarray  # (band, 2)


def draw_panels(panels: Sequence[Panel], shown: str, columns: int, ax: Any) -> "Figure":
    """Draw the panels. A new figure is captioned with the bands `shown` and the part left out."""
    view = panels[0].view
    columns = min(columns, len(panels))
    width = np.clip(_FIGURE_INCHES / columns, _LEAST_PANEL_INCHES, _MOST_PANEL_INCHES)
    height = width * np.clip(len(view.crop.rows) / len(view.crop.columns), 0.25, 1.5)
    figure, grid = make_panels(ax, len(panels), columns, (width, height + 0.2))
    for axes, panel in zip(grid, panels, strict=True):
        _draw(axes, panel)
        if len(panels) > 2:
            axes.set(xticks=[], yticks=[])
    if ax is None:
        figure.set_figheight(figure.get_figheight() + 0.5)
        lines = [literal(line) for line in (shown, view.caption) if line]
        figure.supxlabel("\n".join(lines), fontsize="medium")
        if len(view.values[0]) == 1 and all(p.limits is panels[0].limits for p in panels):
            _add_grey_scale(figure, grid, panels[0].limits[0])
    return figure


def _draw(axes: "Axes", panel: Panel) -> None:
    rows, columns = panel.view.crop
    extent = (columns.start - 0.5, columns.stop - 0.5, rows.stop - 0.5, rows.start - 0.5)
    axes.imshow(as_rgba(panel.view.values[panel.layer], panel.limits), extent=extent)
    axes.set_title(literal(panel.title), fontsize="medium")
    axes.locator_params(integer=True)
    # Invalid pixels are transparent, and no pixel can be mistaken for a hatch.
    axes.patch.set(hatch="////", edgecolor="0.8")
    if _runs_north(panel.view.scene):
        axes.invert_yaxis()


def _runs_north(scene: Scene) -> bool:
    """Tell whether the first row is the southernmost, as is usual in NetCDF."""
    rows = scene.array.coords.get(scene.array.dims[-2])
    if rows is None or rows.dtype.kind not in "iuf":
        return False
    has_crs = any("crs_wkt" in coordinate.attrs for coordinate in scene.array.coords.values())
    is_map = has_crs or str(rows.name).lower() in ("lat", "latitude", "northing")
    return is_map and bool(rows[0] < rows[-1])


def _add_grey_scale(figure: "Figure", grid: "list[Axes]", limits: np.ndarray) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    figure.set_figwidth(figure.get_figwidth() + 1)
    scale = ScalarMappable(Normalize(*limits), "gray")
    figure.colorbar(scale, ax=grid, extend="both", shrink=min(1, 5 / figure.get_figheight()))
