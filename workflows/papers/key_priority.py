"""How much say each key has, in dilations by a 5 × 5 square.

This is Table 10.1 of Aptoula and Lefèvre, "Multivariate mathematical morphology applied to color
image analysis", and Figures 3, 6 and 7 of their "α-Trimmed lexicographical extrema" (2008).
The figures use the image named lenna, as the paper does, or else the first.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from common import beside, command_line, print_table, read_images, save
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import distmorph as dm
from distmorph.orders.order import Order

FOOTPRINT = dm.square(5)
# Per cent of comparisons decided by red, green and blue, and of equalities.
TABLE_10_1 = {
    "lenna": (93.02, 6.3, 0.56, 0.12),
    "macaws": (83.3, 5.71, 2.1, 8.89),
    "mandrill": (95.28, 3.51, 0.67, 0.54),
}
KEPT = range(1, 6)
SHARES = np.arange(1, 26) / 25
GROUP_SIZES = (1, 2, 5, 10, 20, 30, 40, 60, 80, 100, 128, 160, 200, 255)
MEANS = ("luminance", "saturation", "distance from the hue 0")


def table_10_1(images: Mapping[str, xr.DataArray], panel: Axes) -> None:
    keys, order = ["Red", "Green", "Blue", "Equal"], dm.Lexicographic()
    shares = {
        name: 100 * dm.decisions(image, FOOTPRINT, order, per="comparison").values
        for name, image in images.items()
    }
    print_table(
        "Table 10.1: per cent of lexicographic comparisons, with the paper's in brackets",
        ["Image", *keys],
        ([n, *map(beside, row, TABLE_10_1.get(n, [None] * 4))] for n, row in shares.items()),
    )
    stacked = np.array(list(shares.values())).T
    starts, colours = stacked.cumsum(axis=0) - stacked, ("tab:red", "tab:green", "tab:blue", "grey")
    for key, widths, left, colour in zip(keys, stacked, starts, colours, strict=True):
        panel.barh(list(shares), widths, left=left, label=key, color=colour)
    panel.set(title="Table 10.1: lexicographic in RGB", xlabel="per cent of comparisons")
    panel.legend(loc="center left")


def figure_3(image: xr.DataArray, panels: list[Axes]) -> None:
    """Algorithm 1 shrinks the quota at every key, but the figure's axis keeps n at each."""
    readings = {
        "α = n / 25 at every key": lambda n: n / 25,
        "n kept at every key": lambda n: [n / 25, 1, 1],
    }
    for panel, (reading, alpha) in zip(panels, readings.items(), strict=True):
        orders = [dm.AlphaTrimmed(alpha(n), dm.I1I2I3()) for n in KEPT]
        shares = 100 * np.array([dm.decisions(image, FOOTPRINT, order) for order in orders])
        keys = ["I1", "I2", "I3", "Tie"]
        print_table(
            f"Figure 3, {reading}: per cent of windows",
            ["n", *keys],
            ([str(n), *(f"{share:.1f}" for share in shares[n - 1])] for n in KEPT),
        )
        panel.plot(KEPT, shares, marker="o", label=keys)
        panel.set(title=f"Figure 3: {reading}", xlabel="n", ylabel="per cent", xticks=KEPT)
        panel.legend()
    print("\nThe paper: I1 decides most at n = 1, and I3 takes over as soon as n grows.")


def colour_means(image: xr.DataArray) -> np.ndarray:
    return np.abs(dm.IHLS().transform(image).mean(["y", "x"]).values)


def effect_of_alpha(
    title: str, image: xr.DataArray, orders: Mapping[float, Order], panels: list[Axes]
) -> None:
    before = colour_means(image)
    after = np.array([colour_means(dm.dilation(image, FOOTPRINT, o)) for o in orders.values()])
    labels = ["the image", *(f"{alpha:g}" for alpha in orders)]
    rows = zip(labels, [before, *after], strict=True)
    print_table(
        f"{title}: means after a dilation",
        ["α", *MEANS],
        ([label, *(f"{mean:.4f}" for mean in means)] for label, means in rows),
    )
    for panel, name, level, curve in zip(panels, MEANS, before, after.T, strict=True):
        panel.plot(list(orders), curve, marker=".", label="dilated")
        panel.axhline(level, color="grey", linestyle="--", label="the image")
        panel.set(title=title, xlabel="α", ylabel=f"mean {name}")
    panels[0].legend()


def main() -> None:
    arguments = command_line(__doc__, "key-priority.png").parse_args()
    images = read_images(arguments.folder, arguments.picture)
    name = "lenna" if "lenna" in images else next(iter(images))
    figure = Figure(figsize=(13, 10), layout="constrained")
    figure.suptitle(f"Dilations by a 5 × 5 square; the figures are of {name}")
    (table, *decided), trimmed, modulus = map(list, figure.subplots(3, 3))

    table_10_1(images, table)
    print(f"\nThe figures are of {name}.")
    figure_3(images[name], decided)
    orders = {alpha: dm.AlphaTrimmed(alpha, dm.IHLS()) for alpha in SHARES}
    effect_of_alpha("Figure 6: α-trimmed", images[name], orders, trimmed)
    print("\nThe paper: luminance falls steadily, saturation takes over, and near 1 the hue does.")
    orders = {
        size: dm.Lexicographic(dm.AlphaModulus(size, space=dm.IHLS())) for size in GROUP_SIZES
    }
    effect_of_alpha("Figure 7: α-modulus", images[name], orders, modulus)
    print("\nThe paper: luminance is unsteady and falls below the image's; saturation gains.")
    save(figure, arguments.picture)


if __name__ == "__main__":
    main()
