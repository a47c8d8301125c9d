"""The picture that `distmorph compare` draws. Importing this needs Matplotlib."""

import io
import textwrap
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from distmorph.batch.comparison import CORRELATIONS, Comparison, Trial
from distmorph.core.block import Block
from distmorph.core.text import printable

_COLUMNS = 5
_INVENTED_COLOUR = (1, 0, 1)


def draw_comparison(comparison: Comparison) -> bytes:
    """Return a PNG of the crop, each order's opening, and bars of the table's figures."""
    crop, trials = comparison.crop, comparison.trials
    shown, colours = _colouring(crop)
    pictures = {"the crop": colours(crop.pixels)}
    for trial in trials:
        pictures[trial.name] = colours(trial.opened)
        if trial.is_invented.any():
            marked = np.where(trial.is_invented[..., None], _INVENTED_COLOUR, pictures[trial.name])
            pictures[f"{trial.name}, with invented spectra in magenta"] = marked

    rows = -(-len(pictures) // _COLUMNS)
    heights = [3.2 * rows, 1 + 0.35 * len(trials)]
    figure = Figure(figsize=(15, sum(heights)), layout="constrained")
    above, below = figure.subfigures(2, squeeze=False, height_ratios=heights).flat
    above.suptitle(_literal(f"Openings of {comparison.place}, shown in bands {shown}"))
    for place, (title, picture) in enumerate(pictures.items(), start=1):
        panel = above.add_subplot(rows, _COLUMNS, place)
        panel.imshow(picture, interpolation="nearest")
        panel.set_title(textwrap.fill(_literal(title), 34), fontsize="medium")
        panel.set_axis_off()
    _draw_bars(list(below.subplots(1, 4, sharey=True)), trials)
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=100)
    return file.getvalue()


def _colouring(crop: Block) -> tuple[str, Callable[[np.ndarray], np.ndarray]]:
    """Return the names of three bands spread over the spectrum, and one stretch for all panels."""
    bands = np.linspace(0, len(crop.bands) - 1, 3).round().astype(int)
    if len(crop.bands) > 3:  # these run from short waves to long, and colour photographs do not
        bands = bands[::-1]
    usable = crop.mask & np.isfinite(crop.pixels).all(axis=0)
    low, high = np.percentile(crop.pixels[bands][:, usable].astype(float), [1, 99], axis=1)

    def colours(pixels: np.ndarray) -> np.ndarray:
        scaled = (np.moveaxis(pixels[bands], 0, -1) - low) / np.where(high > low, high - low, 1)
        return np.where(crop.mask[..., None], scaled.clip(0, 1), 1)

    return ", ".join(str(crop.bands[band]) for band in bands), colours


def _draw_bars(panels: list[Axes], trials: list[Trial]) -> None:
    invented, noise, decided, timed = panels
    places = np.arange(len(trials))
    invented.barh(places, [100 * trial.invented_share for trial in trials])
    invented.set_yticks(places, [_literal(trial.name) for trial in trials])
    invented.invert_yaxis()
    for column, rho in enumerate(CORRELATIONS):
        left = [100 * trial.noise_left[column] for trial in trials]
        noise.barh(places - 0.2 + 0.4 * column, left, 0.4, label=f"ρ = {rho:g}")
    noise.legend()
    for place, trial in enumerate(trials):
        start = 0.0
        for rank, (key, share) in enumerate(trial.decisions):
            bar = decided.barh(place, 100 * share, left=start, color=f"C{rank}", alpha=0.5)
            decided.bar_label(bar, [_literal(key) * (share > 0.1)], label_type="center")
            start += 100 * share
    timed.barh(places, [1000 * trial.seconds for trial in trials])
    titles = ("Invented spectra, %", "Noise left, %", "Decisions by key, %", "Time, ms")
    for panel, title in zip(panels, titles, strict=True):
        panel.set_title(title)


def _literal(text: str) -> str:
    """Keep Matplotlib from reading a band's name as a formula."""
    return printable(text).replace("$", r"\$")
