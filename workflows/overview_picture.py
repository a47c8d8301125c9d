"""Draw the README's picture: a profile of Indian Pines, and why whole pixels are picked.

pip install '.[demo]'
python workflows/overview_picture.py docs/images/overview.png
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import xarray as xr
from PIL import Image

import distmorph as dm
from distmorph.io.samples import INDIAN_PINES_CREDIT, INDIAN_PINES_INFRARED, indian_pines

RADII = (2, 5)
# A pixel on the edge between vegetation and bare soil.
ROW, COLUMN = 72, 129


def draw_spectra(axes: plt.Axes, cube: xr.DataArray, order: dm.AlphaTrimmed) -> None:
    """Chart the spectra of one window, and what each kind of erosion makes of them."""
    window = cube.isel(y=slice(ROW - 2, ROW + 3), x=slice(COLUMN - 2, COLUMN + 3))
    window = window.where(window.wavelength < 1300, drop=True).sortby("wavelength")
    members = window.stack(pixel=("y", "x"))
    axes.plot(window.wavelength, members, color="0.8", linewidth=0.7)
    axes.lines[0].set_label("The 25 pixels of one window, on a field's edge")
    for each, colour, label in (
        (dm.Marginal(), "#d55e00", "Eroded band by band: a spectrum that was never observed"),
        (order, "#0072b2", "Eroded by distmorph: one of the 25, bit for bit"),
    ):
        eroded = dm.erosion(cube, dm.square(5), each).isel(y=ROW, x=COLUMN).sel(band=window.band)
        axes.plot(window.wavelength, eroded, color=colour, linewidth=2, label=label)
    axes.set(xlabel="wavelength, nm", ylabel="radiance", yticks=[], xmargin=0)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 0.8), labelspacing=1.2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", type=Path, help="the PNG to write")
    path = parser.parse_args().picture

    cube, _ = indian_pines()
    order = dm.AlphaTrimmed().fit(cube)
    figure = plt.figure(figsize=(10, 4.9), layout="constrained")
    above, below = figure.subfigures(2, 1, height_ratios=(1, 0.95))
    above.suptitle("A morphological profile of 200 bands at once", fontweight="bold")
    strip = above.subplots(1, 2 * len(RADII) + 1)
    dm.plot_profile(dm.profile(cube, RADII, order), INDIAN_PINES_INFRARED, ax=strip)
    draw_spectra(below.subplots(), cube, order)
    below.supxlabel(INDIAN_PINES_CREDIT, fontsize="x-small", color="0.4")
    figure.savefig(path, dpi=150)
    # A palette keeps the file small.
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
        path, optimize=True
    )


if __name__ == "__main__":
    main()
