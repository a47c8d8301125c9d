"""Tables 1 and 2 of Aptoula and Lefèvre, "α-Trimmed lexicographical extrema" (2008).

Gaussian noise of σ = 0.125 is added in RGB, clipped and rounded to 8 bits. It is filtered by OCCO
with a 3 × 3 square, and the figure is 100 × RNMSE. Orders are fitted to each noisy image.

Images named lenna, happy, cat and curious are taken for the paper's. If all four are there, the
average is theirs, and otherwise it is over the whole folder.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr
from common import WHITE, beside, colour_orders, command_line, print_table, read_images

import distmorph as dm
from distmorph.orders.order import Order

SIGMA = 0.125 * WHITE
# The paper's own choice of α for each correlation of the noise.
ALPHAS = {0.0: 0.45, 0.95: 0.15}
PAPERS_IMAGES = ("lenna", "happy", "cat", "curious")
# For those four images, and then the average as printed.
PAPER = {
    0.0: {
        "Marginal": (14.07, 14.57, 18.44, 24.38, 17.87),
        "Luminance": (43.12, 43.31, 48.43, 53.75, 47.15),
        "Saturation": (53.10, 61.62, 57.03, 70.91, 60.67),
        "Hue": (49.83, 53.57, 59.01, 69.48, 57.97),
        "Lexicographic": (43.20, 43.31, 48.50, 53.72, 47.18),
        "α-lexicographic": (43.11, 43.28, 48.35, 53.53, 47.07),
        "α-modulus": (43.51, 43.92, 48.74, 53.79, 47.49),
        "α-trimmed": (29.97, 39.74, 35.77, 45.16, 37.66),
        "α-trimmed, α from σ": (29.86, 39.96, 36.12, 45.37, 37.83),
        "Induced total order": (79.67, 87.69, 81.83, 95.26, 86.11),
        "α-trimmed by distance": (48.48, 44.49, 49.27, 55.53, 49.51),
    },
    0.95: {
        "Marginal": (13.94, 14.57, 18.65, 24.21, 17.84),
        "Luminance": (16.19, 16.34, 22.69, 27.73, 20.74),
        "Saturation": (59.84, 64.15, 60.70, 73.67, 64.59),
        "Hue": (59.88, 63.70, 65.07, 79.26, 66.98),
        "Lexicographic": (16.18, 16.33, 22.66, 27.70, 20.72),
        "α-lexicographic": (16.32, 16.49, 22.76, 27.85, 20.86),
        "α-modulus": (16.98, 17.05, 23.22, 28.39, 21.41),
        "α-trimmed": (15.94, 16.44, 21.94, 27.41, 20.43),
        "α-trimmed, α from σ": (16.43, 16.85, 23.04, 28.12, 20.83),
        "Induced total order": (56.64, 72.78, 69.48, 84.75, 70.90),
        "α-trimmed by distance": (17.22, 17.00, 23.28, 29.16, 21.66),
    },
}


def variations() -> dict[str, Order]:
    """Return orders that the paper did not run, which show what its rows depend on."""
    hues = {f"Hue, reference {turn:.2f}": dm.IHLS(turn) for turn in (1 / 6, 1 / 3)}
    return {
        **{name: dm.Lexicographic(dm.Keys("hue", space=ihls)) for name, ihls in hues.items()},
        **{f"α-trimmed, α = {a}": dm.AlphaTrimmed(a, dm.IHLS()) for a in (0.3, 0.45, 0.6)},
        "Induced by maxima": dm.Lexicographic(dm.Induced(0.45, "maximum", space=dm.IHLS())),
        "Induced, α = 0.9": dm.Lexicographic(dm.Induced(0.9, space=dm.IHLS())),
    }


def errors(images: Mapping[str, xr.DataArray], rho: float, order: Order) -> dict[str, float]:
    """Return 100 × RNMSE for each image."""
    found = {}
    for name, clean in images.items():
        noisy = dm.add_noise(clean, SIGMA, correlation=rho)
        found[name] = 100 * float(dm.nmse(dm.occo(noisy, dm.square(3), order), clean, noisy))
    return found


def rows(
    images: Mapping[str, xr.DataArray], rho: float, orders: Mapping[str, Order]
) -> Iterator[list[str]]:
    averaged = PAPERS_IMAGES if images.keys() >= set(PAPERS_IMAGES) else images
    for name, order in orders.items():
        ours = errors(images, rho, order)
        *theirs, average = PAPER[rho].get(name, [None] * 5)
        paper = dict(zip(PAPERS_IMAGES, theirs, strict=True))
        yield [
            name,
            *(beside(ours[image], paper.get(image)) for image in images),
            beside(np.mean([ours[image] for image in averaged]), average),
        ]


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("--variations", action="store_true", help="add rows that vary a setting")
    arguments = parser.parse_args()
    images = read_images(arguments.folder)
    print("100 × RNMSE after OCCO. The paper's figures are in brackets.")
    if images.keys() >= set(PAPERS_IMAGES):
        print(f"Averages are over {', '.join(PAPERS_IMAGES)}, as in the paper.")
    else:
        print("These are not the paper's four images, so only the ranking of the rows compares.")
    for number, (rho, alpha) in enumerate(ALPHAS.items(), start=1):
        orders = colour_orders(alpha) | (variations() if arguments.variations else {})
        title = f"Table {number}: correlation ρ = {rho:g}, and α = {alpha} for α-trimmed"
        print_table(title, ["Order", *images, "Average"], rows(images, rho, orders))
    print("\ndocs/experiments.md explains the rows that differ from the paper.")


if __name__ == "__main__":
    main()
