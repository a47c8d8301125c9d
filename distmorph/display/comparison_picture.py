"""The picture that `distmorph compare` draws. Importing this needs Matplotlib."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from distmorph.display.colours import as_rgba, band_names, composite_bands, stretch_limits
from distmorph.display.comparison import CORRELATIONS, Comparison, Trial, block_of
from distmorph.display.figures import literal

_COLUMNS = 5
_INVENTED_COLOUR = (1, 0, 1, 1)


def draw_comparison(comparison: Comparison) -> Figure:
    """Draw the crop, each order's opening under the same stretch, and bars of the table."""
    scene, trials = comparison.scene, comparison.trials
    bands, valid = composite_bands(scene, None), block_of(scene).mask
    shown = ", ".join(band_names(scene)[band] for band in bands)
    crop = np.where(valid, scene.pixels[bands].astype(float), np.nan)
    limits = stretch_limits(crop, (1, 99))
    pictures = {"the crop": as_rgba(crop, limits)}
    for trial in trials:
        pictures[trial.name] = as_rgba(np.where(valid, trial.opened[bands], np.nan), limits)
        if trial.is_invented.any():
            marked = np.where(trial.is_invented[..., None], _INVENTED_COLOUR, pictures[trial.name])
            pictures[f"{trial.name}, with invented spectra in magenta"] = marked

    rows = -(-len(pictures) // _COLUMNS)
    heights = [3.2 * rows, 1 + 0.35 * len(trials)]
    figure = Figure(figsize=(15, sum(heights)), layout="constrained")
    above, below = figure.subfigures(2, squeeze=False, height_ratios=heights).flat
    above.suptitle(literal(f"Openings of {comparison.place}, shown in {shown}"))
    for place, (title, picture) in enumerate(pictures.items(), start=1):
        panel = above.add_subplot(rows, _COLUMNS, place)
        panel.imshow(picture, interpolation="nearest")
        panel.set_title(textwrap.fill(literal(title), 34), fontsize="medium")
        panel.set_axis_off()
    _draw_bars(list(below.subplots(1, 4, sharey=True)), trials)
    return figure


def _draw_bars(panels: list[Axes], trials: list[Trial]) -> None:
    invented, noise, decided, timed = panels
    places = np.arange(len(trials))
    invented.barh(places, [100 * trial.invented_share for trial in trials])
    invented.set_yticks(places, [literal(trial.name) for trial in trials])
    invented.invert_yaxis()
    for column, rho in enumerate(CORRELATIONS):
        left = [100 * trial.noise_left[column] for trial in trials]
        noise.barh(places - 0.2 + 0.4 * column, left, 0.4, label=f"ρ = {rho:g}")
    noise.legend()
    for place, trial in enumerate(trials):
        start = 0.0
        for rank, (key, share) in enumerate(trial.decisions):
            bar = decided.barh(place, 100 * share, left=start, color=f"C{rank}", alpha=0.5)
            decided.bar_label(bar, [literal(key) * (share > 0.1)], label_type="center")
            start += 100 * share
    timed.barh(places, [1000 * trial.seconds for trial in trials])
    titles = ("Invented spectra, %", "Noise left, %", "Decisions by key, %", "Time, ms")
    for panel, title in zip(panels, titles, strict=True):
        panel.set_title(title)
