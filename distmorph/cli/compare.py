"""The `compare` command: which order suits an image."""

import importlib.util
import sys
from pathlib import Path
from typing import Annotated

from distmorph.cli import options
from distmorph.cli.options import option, value_of

Orders = Annotated[
    list[str] | None,
    option("--order", "NAME|FILE.json", "Trial", "An order to try. Repeatable; eight by default."),
]
Footprint = Annotated[str, option("--footprint", "SHAPE", "Trial", "square:3 by default.")]
Crop = Annotated[int, option("--crop", "N", "Trial", "The side of the crop: 256 by default.")]
Centre = Annotated[
    str | None, option("--centre", "ROW,COLUMN", "Trial", "Where to crop: the middle by default.")
]
Picture = Annotated[
    Path | None, option("--output", "FILE.png", "Writing", "The picture: IN-orders.png by default.")
]


def compare(
    inputs: options.Inputs,
    orders: Orders = None,
    footprint: Footprint = "square:3",
    crop: Crop = 256,
    centre: Centre = None,
    *,
    reading: options.Reading,
    output: Picture = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Try several orders on a crop: invented spectra, noise left, decisions by key, and time."""
    from distmorph.cli.pictures import check_picture_path, write_picture
    from distmorph.core.text import printable
    from distmorph.display.comparison import USUAL_ORDERS, compare_orders
    from distmorph.display.figures import require_matplotlib
    from distmorph.io.reading.access.sources import expand
    from distmorph.io.reading.opening import open_image
    from distmorph.orders.order import Order
    from distmorph.syntax.arguments import build_fittable

    with options.without_workflow_keys():
        chosen = {
            text: build_fittable(Order, value_of("--order", text), Path())
            for text in orders or USUAL_ORDERS
        }
    image = open_image(inputs, **reading.as_keys())
    picture = output or Path(f"{expand(inputs)[0].stem}-orders.png")
    if output:
        require_matplotlib()
    can_draw = importlib.util.find_spec("matplotlib") is not None
    if can_draw:
        check_picture_path(picture, image, overwrite)

    place = value_of("--centre", centre)
    comparison = compare_orders(image, chosen, value_of("--footprint", footprint), crop, place)
    print(comparison)
    if not can_draw:
        print("distmorph: for a picture too, pip install 'distmorph[plot]'", file=sys.stderr)
        return
    from distmorph.display.comparison_picture import draw_comparison

    write_picture(draw_comparison(comparison), picture)
    print(f"\nThe picture is in {printable(str(picture))}")
