"""Texture classification by morphological covariance, after Aptoula and Lefèvre (2008).

Each image is eroded by pairs of 3 × 3 crosses, at 4 angles and 25 distances. The volumes of red,
green and blue make 300 features, and the class is that of the nearest training image.

The folder is a suite laid out as Outex's are: images/, and 000/train.txt and 000/test.txt, each a
count and then lines of a file name and a class. In any other folder each image is one texture, cut
into at most 20 crops that alternate between training and test. With no folder, the textures are
photographs that come with scikit-image. Only Outex_TC_00013 reproduces the paper's Table 3.
"""

import argparse
import sys
from collections.abc import Iterator, Mapping
from itertools import islice, product
from pathlib import Path

import numpy as np
import skimage
from common import colour_orders, print_table, read_images
from PIL import Image

import distmorph as dm
from distmorph.orders.order import Order

SIDE, MOST_CROPS = 128, 20
BUNDLED = (
    "brick.png", "grass.png", "gravel.png", "moon.png",
    "ihc.png", "hubble_deep_field.jpg", "chelsea.png", "coffee.png",
)  # fmt: skip
TABLE_3 = {
    "Marginal": 77.65,
    "Luminance": 73.82,
    "Saturation": 66.91,
    "Hue": 55.29,
    "Lexicographic": 74.26,
    "α-lexicographic": 74.57,
    "α-modulus": 76.62,
    "α-trimmed": 81.47,
    "α-trimmed, α from σ": 79.89,
    "Induced total order": 54.35,
    "α-trimmed by distance": 73.74,
}

# Images as (band, y, x), each with its class.
Samples = list[tuple[np.ndarray, str]]


def read_rgb(path: Path) -> np.ndarray:
    # Pillow, since some of Outex's suites are Sun rasters, which GDAL does not read.
    with Image.open(path) as image:
        return np.moveaxis(np.array(image.convert("RGB")), -1, 0)


def read_outex(folder: Path, part: str) -> Samples:
    listing = folder / "000" / f"{part}.txt"
    words = listing.read_text().split()
    if len(words) < 3 or len(words) % 2 == 0 or words[0] != str(len(words) // 2):
        sys.exit(f"{listing} must hold a count, and that many lines of a file name and a class")
    pairs = zip(words[1::2], words[2::2], strict=True)
    return [(read_rgb(folder / "images" / name), label) for name, label in pairs]


def cut_into_crops(textures: Mapping[str, np.ndarray]) -> tuple[Samples, Samples]:
    """Return the crops on the black squares of a checkerboard, and those on the white."""
    parts: tuple[Samples, Samples] = ([], [])
    for name, pixels in textures.items():
        squares = list(islice(product(*(range(n // SIDE) for n in pixels.shape[1:])), MOST_CROPS))
        if len(squares) < 2:
            sys.exit(f"{name} is too small for two crops of {SIDE} × {SIDE}; leave it out")
        for row, column in squares:
            crop = pixels[:, row * SIDE :, column * SIDE :][:, :SIDE, :SIDE]
            parts[(row + column) % 2].append((crop, name))
    return parts


def read_samples(folder: Path | None) -> tuple[Samples, Samples]:
    if folder is None:
        return cut_into_crops({name: read_rgb(Path(skimage.data_dir, name)) for name in BUNDLED})
    if (folder / "000").is_dir():
        return read_outex(folder, "train"), read_outex(folder, "test")
    return cut_into_crops({name: image.values for name, image in read_images(folder).items()})


def features(samples: Samples, order: Order) -> np.ndarray:
    """Return 300 features a sample. A band that is black all over has no covariance, and gets 0."""
    tables = [dm.covariance(image, dm.cross(1), order, channel_axis=0) for image, _ in samples]
    return np.nan_to_num(tables).reshape(len(samples), -1)


def accuracy(train: Samples, test: Samples, order: Order) -> float:
    known = features(train, order)
    nearest = [np.linalg.norm(known - row, axis=1).argmin() for row in features(test, order)]
    hits = [train[place][1] == label for place, (_, label) in zip(nearest, test, strict=True)]
    return 100 * float(np.mean(hits))


def rows(train: Samples, test: Samples) -> Iterator[list[str]]:
    for name, order in colour_orders(alpha=0.15).items():
        yield [name, f"{accuracy(train, test, order):.2f}", str(TABLE_3.get(name, "not run"))]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "folder", type=Path, nargs="?", help="an Outex suite, or one image a texture"
    )
    try:
        train, test = read_samples(parser.parse_args().folder)
    except OSError as error:
        sys.exit(str(error))
    classes = len({label for _, label in train})
    print(f"{classes} textures, with {len(train)} images for training and {len(test)} for test.")
    if (classes, len(train), len(test)) != (68, 680, 680):
        print("This is not Outex 13, so Table 3 itself is NOT reproduced.")
    print_table("Accuracy in per cent", ["Order", "Ours", "Paper, on Outex 13"], rows(train, test))


if __name__ == "__main__":
    main()
