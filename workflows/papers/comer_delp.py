"""2DCO and multiscale openings, after Comer and Delp.

The paper is "Morphological operations for color image processing".

The noise is their ε-mixture: σ = 100 at 5 % of the pixels, and σ = 10 at the rest. The paper judges
by eye, so its verdicts stand beside our figures. It gives no length for the lines, and we use 3.
Its multiscale element is a drawing, and we use a 3 × 3 cross. The picture shows the first image.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr
from common import command_line, draw_images, new_colours, print_table, read_images

import distmorph as dm
from distmorph.orders.order import Order

CORRELATIONS = (0.95, 0.45)
VERDICTS = {
    "Marginal in RGB": "the same at both correlations",
    "Y alone in YIQ": "as good as marginal at 0.95, worse at 0.45",
    "Vector, by norm": "like marginal at 0.95, worse at 0.45",
}
RGB_TO_YIQ = np.array([[0.299, 0.587, 0.114], [0.596, -0.274, -0.322], [0.211, -0.523, 0.312]])
ORIGIN_ALONE = [[None, None, None], [None, 0, None], [None, None, None]]
Y_ALONE = dm.NonFlat([np.zeros((3, 3)), ORIGIN_ALONE, ORIGIN_ALONE])

SCALES = (3, 4, 5)
OPENINGS = {
    "Marginal": (dm.Marginal(), "changes the colours of objects"),
    "Vector, by luminance": (dm.Lexicographic(dm.Weighted(RGB_TO_YIQ[0])), "no new colour"),
    "Vector, by red": (dm.Lexicographic(dm.Weighted([1, 0, 0])), "no new colour"),
}


def spoil(image: xr.DataArray, rho: float) -> xr.DataArray:
    return dm.add_noise(image, 10, impulses=0.05, impulse_sigma=100, correlation=rho)


def denoised(noisy: xr.DataArray) -> dict[str, xr.DataArray]:
    def two_dco(image: xr.DataArray, order: Order) -> xr.DataArray:
        return dm.alternating_filter(image, dm.square(3), order, first="closing", lines=True)

    yiq = two_dco(dm.YIQ(white=1).transform(noisy), Y_ALONE)
    rgb = np.tensordot(np.linalg.inv(RGB_TO_YIQ), yiq.values, 1)
    results = (
        two_dco(noisy, dm.Marginal()),
        yiq.copy(data=rgb).assign_coords(band=noisy.band),
        two_dco(noisy, dm.Lexicographic(dm.Distance())),
    )
    return dict(zip(VERDICTS, results, strict=True))


def noise_rows(images: Mapping[str, xr.DataArray]) -> Iterator[list[str]]:
    errors = {(name, rho): [] for name in VERDICTS for rho in CORRELATIONS}
    for rho in CORRELATIONS:
        for clean in images.values():
            noisy = spoil(clean, rho)
            for name, filtered in denoised(noisy).items():
                errors[name, rho].append(100 * float(dm.nmse(filtered, clean, noisy)))
    for name, verdict in VERDICTS.items():
        yield [name, *(f"{np.mean(errors[name, rho]):.1f}" for rho in CORRELATIONS), verdict]


def opened(image: xr.DataArray, order: Order) -> dict[int, xr.DataArray]:
    layers = dm.profile(image, SCALES, order, shape=dm.cross(1))
    return {scale: layers.sel(scale=scale) for scale in SCALES}


def scale_rows(images: Mapping[str, xr.DataArray]) -> Iterator[list[str]]:
    for name, (order, verdict) in OPENINGS.items():
        shares = [
            [new_colours(layer, image) for layer in opened(image, order).values()]
            for image in images.values()
        ]
        yield [name, *(f"{share:.1f}" for share in np.mean(shares, axis=0)), verdict]


def main() -> None:
    arguments = command_line(__doc__, "comer-delp.png").parse_args()
    images = read_images(arguments.folder, arguments.picture)
    print_table(
        "Figures 9 and 10: 100 × RNMSE after 2DCO, averaged over the images",
        ["Filter", *(f"ρ = {rho}" for rho in CORRELATIONS), "Paper"],
        noise_rows(images),
    )
    print_table(
        "Figures 3 to 6: per cent of pixels with a new colour after opening by nH",
        ["Order", *(f"n = {scale}" for scale in SCALES), "Paper"],
        scale_rows(images),
    )
    first, rows = next(iter(images.values())), []
    for rho in CORRELATIONS:
        noisy = spoil(first, rho)
        rows.append({f"Noise, ρ = {rho}": noisy} | denoised(noisy))
    for name, (order, _) in OPENINGS.items():
        layers = {f"{name}, n = {scale}": layer for scale, layer in opened(first, order).items()}
        rows.append({"The image": first} | layers)
    draw_images(rows, arguments.picture)


if __name__ == "__main__":
    main()
