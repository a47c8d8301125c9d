"""Views of images as a grid of pictures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from distmorph.core.legend import Legend
from distmorph.core.scene import Scene
from distmorph.display.colours import as_rgba, legend_of, painted
from distmorph.display.figures import literal, make_panels
from distmorph.display.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FIGURE_INCHES, _MOST_PANEL_INCHES, _LEAST_PANEL_INCHES = 11, 6, 1.7
_LEGEND_INCHES, _MOST_CLASSES_LISTED = 1.8, 24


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
    legends = [legend_of(panel.view.scene, panel.view.values) for panel in panels]
    for axes, panel, legend in zip(grid, panels, legends, strict=True):
        _draw(axes, panel, legend)
        if len(panels) > 2:
            axes.set(xticks=[], yticks=[])
    if any(legends):
        _add_legend(grid[columns - 1], list(filter(None, legends)))
    if ax is None:
        figure.set_figheight(figure.get_figheight() + 0.5)
        lines = [literal(line) for line in (shown, view.caption) if line]
        figure.supxlabel("\n".join(lines), fontsize="medium")
        if any(legends):
            figure.set_figwidth(figure.get_figwidth() + _LEGEND_INCHES)
        elif len(view.values[0]) == 1 and all(p.limits is panels[0].limits for p in panels):
            _add_grey_scale(figure, grid, panels[0].limits[0])
    return figure


def _draw(axes: "Axes", panel: Panel, legend: Legend | None) -> None:
    rows, columns = panel.view.crop
    extent = (columns.start - 0.5, columns.stop - 0.5, rows.stop - 0.5, rows.start - 0.5)
    values = panel.view.values[panel.layer]
    if legend:
        # A blend of two classes' colours would look like a third.
        axes.imshow(painted(values, legend), extent=extent, interpolation="nearest")
    else:
        axes.imshow(as_rgba(values, panel.limits), extent=extent)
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


def _add_legend(axes: "Axes", legends: Sequence[Legend]) -> None:
    from matplotlib.patches import Patch

    classes = sorted({(v, each.names[v], c) for each in legends for v, c in each.colours.items()})
    listed = classes[:_MOST_CLASSES_LISTED]
    patches = [Patch(facecolor=f"#{bytes(each).hex()}", edgecolor="0.5") for *_, each in listed]
    names = [literal(name) for _, name, _ in listed]
    title = f"{len(listed)} of {len(classes):,} classes" if listed != classes else None
    if listed:
        axes.legend(
            patches, names, title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )


def _add_grey_scale(figure: "Figure", grid: "list[Axes]", limits: np.ndarray) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    figure.set_figwidth(figure.get_figwidth() + 1)
    scale = ScalarMappable(Normalize(*limits), "gray")
    figure.colorbar(scale, ax=grid, extend="both", shrink=min(1, 5 / figure.get_figheight()))
