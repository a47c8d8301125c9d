"""Matplotlib, which is an extra: figures to draw on, and text that stays text."""

import importlib.util
import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from distmorph.core.errors import DistmorphError
from distmorph.core.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LONGEST_LABEL = 100


def require_matplotlib() -> None:
    """Refuse to go on without Matplotlib, before any pixel is computed."""
    if importlib.util.find_spec("matplotlib") is None:
        raise DistmorphError("plots need Matplotlib: pip install 'distmorph[plot]'")


def make_panels(
    ax: Any, count: int, columns: int, inches: tuple[float, float]
) -> "tuple[Figure, list[Axes]]":
    """Return the user's axes, or else those of a new figure with panels of this size."""
    import matplotlib.pyplot as plt

    if ax is not None:
        panels = list(np.ravel(ax))
        if len(panels) != count or not all(isinstance(panel, plt.Axes) for panel in panels):
            raise DistmorphError(f"ax must hold {count} of Matplotlib's Axes, one for each panel")
        return panels[0].figure.figure, panels
    rows = math.ceil(count / columns)
    figure = plt.figure(figsize=(inches[0] * columns, inches[1] * rows), layout="compressed")
    if "inline" in plt.get_backend():
        figure._repr_mimebundle_ = partial(_show_once, figure)  # type: ignore[attr-defined]
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _show_once(figure: "Figure", **_: Any) -> dict[str, Any]:
    """Keep Jupyter from showing a figure as a cell's result and again as an open figure."""
    import matplotlib.pyplot as plt

    plt.close(figure)
    return {}


def literal(text: object) -> str:
    r"""Keep Matplotlib from reading a name, which may come from a file, as a formula.

    Examples
    --------
    >>> print(literal("$x^2$"))
    \$x^2\$
    """
    shown = printable(str(text))
    shown = shown if len(shown) <= _LONGEST_LABEL else f"{shown[:_LONGEST_LABEL]}..."
    return shown.replace("$", r"\$")
