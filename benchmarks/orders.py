"""Every order and space beside the α-trimmed order, and the fit of the induced total order."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import distmorph as dm
from benchmarks.harness import Row, landsat, seconds, speed_row


def ndvi(pixels: np.ndarray) -> np.ndarray:
    return (pixels[2] - pixels[1]) / (pixels[2] + pixels[1])


# α, steps and colours are in the units of the scene's uint16 bands.
ORDERS = [
    dm.Marginal(),
    dm.LuminanceOnly(),
    dm.NonFlat(-np.hypot(*np.ogrid[-2:3, -2:3]).round()),
    dm.CorrectedMarginal(),
    dm.Lexicographic(),
    dm.Lexicographic(dm.Distance(), ties="position"),
    dm.AlphaLexicographic(655),
    dm.AlphaLexicographic(0.01, dm.IHLS()),
    dm.AlphaTrimmed(),
    dm.AlphaTrimmed(0.45, dm.IHLS()),
    dm.AlphaTrimmedByDistance(),
    dm.AlphaTrimmedByDistance(0.3, dm.IHLS()),
    dm.CumulativeDistance(),
    dm.CumulativeDistance("angle"),
    dm.AdaptivePriority(),
]
SPACES = [
    *(kind() for kind in (dm.IHLS, dm.LSH, dm.HSV, dm.CIELAB, dm.YIQ, dm.I1I2I3, dm.PCA, dm.MNF)),
    dm.CIELAB(srgb=True),
    dm.Keys(["value", "saturation"], descending="saturation", space=dm.HSV()),
    dm.AlphaModulus(10, space=dm.IHLS()),
    dm.Quantised(2560, "histogram"),
    *map(dm.Marker, ("median", "alternating", "leveling")),
    dm.Weighted([299, 587, 114]),
    dm.Distance(),
    dm.Distance(metric="mahalanobis"),
    dm.BitMixing(),
    dm.Ranking([(0, 0, 0), (65535, 65535, 65535)]),
    dm.Induced(step=256),
    dm.Function(ndvi),
]


def describe(order: object) -> str:
    if isinstance(order, dm.NonFlat):
        return "`NonFlat`"
    text = repr(order).replace(repr(ndvi), "ndvi").replace(", space=Bands()", "")
    return f"`{text.replace('space=Bands()', '').replace('(, ', '(')}`"


def erosions() -> Iterator[Row]:
    image = landsat(1024, 3)
    erode = partial(dm.erosion, image, dm.square(5), channel_axis=0)
    for order in (*ORDERS, *map(dm.Lexicographic, SPACES)):
        order.fit(image, channel_axis=0)
        times = seconds(partial(erode, order), partial(erode, dm.AlphaTrimmed(0.45)), budget=0.3)
        yield speed_row(f"Erosion, square 5, {describe(order)}", "α-trimmed", *times, 0.1)


def induced() -> Row:
    # Noise makes nearly every pixel a distinct colour, which is the worst case.
    image = np.random.default_rng(0).integers(0, 256, (3, 512, 512), np.uint8)
    order = dm.Lexicographic(dm.Induced(0.45, space=dm.IHLS()))
    (taken,) = seconds(partial(dm.occo, image, dm.square(3), order, channel_axis=0))
    work = "Induced total order in IHLS, 512² random colours: fit and OCCO"
    return Row(work, "", f"{taken:.1f} s", "< 60 s", taken < 60)


def run() -> Iterator[Row]:
    yield from erosions()
    yield induced()
