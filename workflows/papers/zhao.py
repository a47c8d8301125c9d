"""Noise and edges over β, after Zhao, Gao and Hu, "An adaptive lexicographical ordering" (2013).

Noise is filtered by OCCO, and edges are the norm of the gradient, both with a 3 × 3 square. The
paper's image is not published, so only the trend of its figures compares with ours. The picture
shows the first image's edges.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr
from common import WHITE, command_line, draw_images, print_table, read_images

import distmorph as dm

FOOTPRINT = dm.square(3)
PRIORITIES = ("RGB", "RBG", "GBR", "GRB", "BRG", "BGR")
BETAS = (0.6, 0.8, 0.9, 1)
NOISES = {
    "Gaussian, σ = 0.15": {"sigma": 0.15 * WHITE},
    "Salt and pepper, 3 %": {"salt_and_pepper": 0.03},
}
# NMSE for each noise, in the order of PRIORITIES and then of BETAS.
PAPER = (
    (0.2098, 0.2080, 0.2207, 0.2102, 0.2122, 0.2250, 0.2611, 0.2301, 0.2169, 0.2170),
    (0.0303, 0.0304, 0.0296, 0.0296, 0.0294, 0.0296, 0.0487, 0.0299, 0.0294, 0.0295),
)
ORDERS = {
    **{name: dm.Lexicographic(dm.Bands(list(name))) for name in PRIORITIES},
    **{f"β = {beta}": dm.AdaptivePriority(beta) for beta in BETAS},
}


def noise_rows(images: Mapping[str, xr.DataArray]) -> Iterator[list[str]]:
    noisy = [[dm.add_noise(each, **noise) for each in images.values()] for noise in NOISES.values()]
    for (name, order), *figures in zip(ORDERS.items(), *PAPER, strict=True):
        row = [name]
        for spoilt, paper in zip(noisy, figures, strict=True):
            filtered = (dm.occo(image, FOOTPRINT, order) for image in spoilt)
            row += [f"{np.mean(list(map(dm.nmse, filtered, images.values()))):.4f}", f"{paper:.4f}"]
        yield row


def edges(image: xr.DataArray) -> dict[str, xr.DataArray]:
    return {name: dm.gradient(image, FOOTPRINT, ORDERS[name], norm=True) for name in ORDERS}


def edge_rows(images: Mapping[str, xr.DataArray]) -> Iterator[list[str]]:
    for name, image in images.items():
        found = edges(image)
        brightest = "RGB"[int(dm.Bands().transform(image).mean(["y", "x"]).values.argmax())]
        gaps = (float(dm.nmse(edge, found["β = 0.6"])) for edge in found.values())
        yield [name, brightest, *(f"{gap:.4f}" for gap in gaps)]


def main() -> None:
    arguments = command_line(__doc__, "zhao.png").parse_args()
    images = read_images(arguments.folder, arguments.picture)
    images = {name: image.assign_coords(band=list("RGB")) for name, image in images.items()}
    heading = ["Order", *(title for noise in NOISES for title in (noise, "Paper"))]
    print_table("Tables 1 and 2: NMSE, averaged over the images", heading, noise_rows(images))
    print("\nThe paper: the error falls as β grows, and β = 0.9 and 1 are almost the same.")
    title = "Figures 9 and 10: NMSE of each order's edges against those of β = 0.6"
    print_table(title, ["Image", "Brightest band", *ORDERS], edge_rows(images))
    print("\nThe paper: edges resemble those led by the brightest band, and β hardly changes them.")
    first = next(iter(images.values()))
    found = edges(first)
    classical = {"the image": first} | {name: found[name] for name in ("RGB", "GBR", "BRG")}
    draw_images([classical, {n: found[n] for n in found if n not in PRIORITIES}], arguments.picture)


if __name__ == "__main__":
    main()
