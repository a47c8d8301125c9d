"""The two examples of Jones and Talbot, "Morphological filtering for colour images" (1996).

The red balls on green are drawn here. The salt and pepper, on 10 % of the pixels, goes on the
luminance of the folder's images. The paper gives no figures, so its verdicts stand beside ours.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr
from common import WHITE, command_line, draw_images, new_colours, print_table, read_images

import distmorph as dm

Filter = Callable[[xr.DataArray], xr.DataArray]

COLOURS = {"red": (255, 0, 0), "green": (0, 255, 0), "black": (0, 0, 0), "yellow": (255, 255, 0)}
RED_BELOW_GREEN = dm.Lexicographic(dm.Ranking([COLOURS["red"], COLOURS["green"]]))
GREEN_BELOW_RED = dm.Lexicographic(dm.Ranking([COLOURS["green"], COLOURS["red"]]))
# Row, column and radius. The footprint, of radius 6, fits only in the large balls.
SMALL_BALLS = ((15, 20, 4), (20, 105, 3), (65, 60, 4), (110, 25, 3), (70, 112, 4))
LARGE_BALLS = ((30, 62, 15), (70, 22, 12), (102, 88, 17))
BALL_FILTERS = {
    "Marginal opening": (dm.opening, dm.Marginal(), "black"),
    "Marginal closing": (dm.closing, dm.Marginal(), "white"),
    "Closing, red < green": (dm.closing, RED_BELOW_GREEN, "removed"),
    "Opening, green < red": (dm.opening, GREEN_BELOW_RED, "removed"),
}

BY_SQUARE = {"footprint": dm.square(3), "order": dm.Marginal()}
SALT_AS_PEPPER = dm.Lexicographic(dm.Ranking([0, WHITE]))
NOISE_FILTERS: dict[str, tuple[Filter, str]] = {
    "Median": (partial(dm.median, **BY_SQUARE), "effective, not idempotent"),
    "Closing, then opening": (
        partial(dm.alternating_filter, first="closing", **BY_SQUARE),
        "leaves salt",
    ),
    "Opening, then closing": (partial(dm.alternating_filter, **BY_SQUARE), "as unsatisfactory"),
    "Closing, 0 < 255 < 1 < ...": (
        partial(dm.closing, footprint=dm.square(3), order=SALT_AS_PEPPER),
        "like the median, and idempotent",
    ),
}


def covered_by(balls: tuple[tuple[int, int, int], ...]) -> np.ndarray:
    y, x = np.indices((128, 128))
    return np.any([(y - row) ** 2 + (x - col) ** 2 <= r**2 for row, col, r in balls], axis=0)


def red_balls() -> dict[str, xr.DataArray]:
    is_red = covered_by(SMALL_BALLS + LARGE_BALLS)
    pixels = np.array([is_red, ~is_red, np.zeros_like(is_red)], np.uint8) * np.uint8(WHITE)
    image = xr.DataArray(pixels, dims=("band", "y", "x"))
    pictures, rows = {"Red balls on green": image}, []
    for name, (operator, order, verdict) in BALL_FILTERS.items():
        pictures[name] = result = operator(image, dm.disk(6), order)
        found = set(zip(*result.values[:, covered_by(SMALL_BALLS)].tolist(), strict=True))
        became = ", ".join(colour for colour, values in COLOURS.items() if values in found)
        rows.append([name, became, verdict, f"{new_colours(result, image):.1f}"])
    heading = ["Filter", "The small balls become", "Paper", "New colours, %"]
    print_table("Figures 3 to 6: red balls on green", heading, rows)
    return pictures


def grey_and_noisy(image: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    luminance = WHITE * dm.YIQ().transform(image).isel(band=0, drop=True)
    # Pure black and white are kept for the noise, so that what is left of it can be counted.
    grey = luminance.fillna(0).round().clip(1, WHITE - 1).astype("uint8").drop_attrs()
    grey = grey.assign_coords(valid=luminance.notnull())
    return grey, dm.add_noise(grey, salt_and_pepper=0.1)


def noise_rows(images: Mapping[str, xr.DataArray]) -> Iterator[list[str]]:
    pairs = [grey_and_noisy(image) for image in images.values()]
    for name, (apply, verdict) in NOISE_FILTERS.items():
        figures = []
        for grey, noisy in pairs:
            once = apply(noisy)
            is_impulse, is_changed = once.isin([0, WHITE]), apply(once) != once
            figures.append([dm.nmse(once, grey, noisy), is_impulse.mean(), is_changed.mean()])
        yield [name, *(f"{100 * figure:.2f}" for figure in np.mean(figures, axis=0)), verdict]


def main() -> None:
    arguments = command_line(__doc__, "jones-talbot.png").parse_args()
    images = read_images(arguments.folder, arguments.picture)
    balls = red_balls()
    print_table(
        "Figure 7: salt and pepper under a 3 × 3 square, averaged over the images",
        ["Filter", "100 × RNMSE", "Impulses left, %", "Changed by a second pass, %", "Paper"],
        noise_rows(images),
    )
    _, noisy = grey_and_noisy(next(iter(images.values())))
    filtered = {name: apply(noisy) for name, (apply, _) in NOISE_FILTERS.items()}
    draw_images([balls, {"Salt and pepper": noisy} | filtered], arguments.picture)


if __name__ == "__main__":
    main()
