"""How much noise each order removes: the figures that docs/orders.md chooses by.

Each is 100 × RNMSE after OCCO with a 3 × 3 square, averaged over the four images of Aptoula and
Lefèvre's tables. 100 means no better than the noisy image.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import distmorph as dm
from benchmarks.harness import Row
from benchmarks.orders import describe

PAPERS_IMAGES = ("lenna", "happy", "cat", "curious")
NOISES = {
    "independent": {"sigma": 0.125 * 255},
    "correlated": {"sigma": 0.125 * 255, "correlation": 0.95},
    "salt and pepper": {"salt_and_pepper": 0.03},
}
ORDERS = [
    dm.Marginal(),
    dm.LuminanceOnly(),
    dm.CorrectedMarginal(),
    dm.CumulativeDistance(),
    dm.CumulativeDistance("angle"),
    dm.AdaptivePriority(),
    dm.AlphaTrimmed(),
    dm.AlphaTrimmed(0.45),
    *(dm.AlphaTrimmed(alpha, dm.IHLS()) for alpha in (0.45, 0.15, "std")),
    dm.AlphaTrimmedByDistance(0.3, dm.IHLS()),
    dm.AlphaLexicographic(0.01, dm.IHLS()),
    dm.Lexicographic(),
    *(dm.Lexicographic(kind()) for kind in (dm.PCA, dm.IHLS, dm.Distance, dm.BitMixing)),
    *(dm.Lexicographic(kind(space=dm.IHLS())) for kind in (dm.AlphaModulus, dm.Marker, dm.Induced)),
]


def run() -> Iterator[Row]:
    folder = Path(os.environ.get("DISTMORPH_TEST_DATA", ""), "colour")
    clean = [dm.open_image(folder / f"{name}.png").load() for name in PAPERS_IMAGES]
    noisy = {
        name: [dm.add_noise(each, **noise) for each in clean] for name, noise in NOISES.items()
    }
    for order in ORDERS:
        errors = [
            np.mean(
                [
                    dm.nmse(dm.occo(n, dm.square(3), order), c, n)
                    for c, n in zip(clean, images, strict=True)
                ]
            )
            for images in noisy.values()
        ]
        result = " / ".join(f"{100 * error:.1f}" for error in errors)
        yield Row(
            f"OCCO, {describe(order)}", "the noisy image, as 100", result, detail=" / ".join(NOISES)
        )
