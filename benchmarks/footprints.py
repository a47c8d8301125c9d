"""Lines and rectangles beside a square of the same length, and lines beside OpenCV."""

from collections.abc import Iterator
from functools import partial

import cv2
import numpy as np

import distmorph as dm
from benchmarks.harness import Row, cost_row, landsat, seconds, speed_row

ANGLES = (0, 10, 30, 45, 60, 80, 90)


def run() -> Iterator[Row]:
    scene = landsat()
    by_pca = dm.Lexicographic(dm.PCA()).fit(scene, channel_axis=0)
    for name, image, order in [("one band", scene[:1], dm.Marginal()), ("6 bands", scene, by_pca)]:
        erode = partial(dm.erosion, image, order=order, channel_axis=0)
        for side in 15, 101:
            footprints = [dm.square(side), dm.rectangle(side - 1, side // 2)]
            footprints += [dm.line(side, angle) for angle in ANGLES]
            square, box, *lines = seconds(*(partial(erode, each) for each in footprints))
            work, beside = f"Erosion of {name}, 1024², by", f"a square of {side}"
            yield cost_row(f"{work} a rectangle of {side - 1} × {side // 2}", beside, box, square)
            slowest = f"a line of {side} at its slowest angle, {ANGLES[np.argmax(lines)]}°"
            yield cost_row(f"{work} {slowest}", beside, max(lines), square)

    cv2.setNumThreads(1)
    line = dm.line(101, 60)
    ours = partial(dm.erosion, scene[0], line, dm.Marginal())
    theirs = partial(cv2.erode, scene[0], line.view(np.uint8))
    np.testing.assert_array_equal(ours(), theirs())
    work = "Erosion of one band, 1024², by a line of 101 at 60°"
    yield speed_row(work, "OpenCV", *seconds(ours, theirs))
