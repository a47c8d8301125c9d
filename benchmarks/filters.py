"""The median and non-flat erosion, beside SciPy's."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import ndimage

import distmorph as dm
from benchmarks.harness import Row, landsat, seconds, speed_row


def run() -> Iterator[Row]:
    image = landsat(512, bands=3)
    for side in (3, 7):
        *ours, theirs = seconds(
            partial(dm.median, image, dm.square(side), dm.Marginal(), channel_axis=0),
            partial(dm.median, image, dm.square(side), dm.Lexicographic(), channel_axis=0),
            partial(ndimage.median_filter, image, (1, side, side)),
        )
        for name, taken in zip(("Marginal", "Lexicographic"), ours, strict=True):
            work = f"{name} median, {side} × {side}"
            yield speed_row(work, "SciPy median_filter, band by band", taken, theirs)

    y, x = np.ogrid[-2:3, -2:3]
    heights, floats = -(x**2 + y**2), image.astype(np.float32)
    ours, theirs = seconds(
        partial(dm.erosion, floats, dm.square(5), dm.NonFlat(heights), channel_axis=0),
        partial(ndimage.grey_erosion, floats, structure=heights[None]),
    )
    yield speed_row("Non-flat erosion, 5 × 5", "SciPy grey_erosion", ours, theirs)
