"""The `demo` command: a profile of a real hyperspectral scene, and a picture of it."""

import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from distmorph.cli import options
from distmorph.core.errors import DistmorphError

if TYPE_CHECKING:
    import xarray as xr


def demo(
    folder: Annotated[
        Path, Argument(metavar="FOLDER", help="Where to write. An earlier demo there is replaced.")
    ] = Path("distmorph-demo"),
    quiet: options.Quiet = False,
) -> None:
    """Profile the Indian Pines hyperspectral scene, and draw the result."""
    import numpy as np

    import distmorph as dm
    from distmorph.display.terminal import log, showing_progress
    from distmorph.io.samples import INDIAN_PINES_CREDIT, indian_pines

    if importlib.util.find_spec("matplotlib") is None:
        raise DistmorphError("the demo needs an extra: pip install 'distmorph[demo]'")
    cube, _ = indian_pines()
    result, picture = folder / "profile.zarr", folder / "profile.png"
    with showing_progress(quiet):
        log.info("profiling Indian Pines; a first run also compiles the kernels")
        order = dm.AlphaTrimmed().fit(cube)
        dm.save_image(dm.profile(cube.chunk(), order=order), result, overwrite=True)
        profile = dm.open_image(result).load()
        _draw(profile, picture)
    if quiet:
        return
    seen, made = _spectra(cube), _spectra(profile)
    print(
        f"Scene    {INDIAN_PINES_CREDIT}\n"
        f"         {cube.sizes['y']} × {cube.sizes['x']} pixels, {cube.sizes['band']} bands\n"
        f"Order    α-trimmed on {len(order.alphas)} principal components, "
        f"α = {', '.join(map(str, np.round(order.alphas, 2)))}\n"
        f"Profile  closings and openings by disks, at scales {profile.scale.values.tolist()}\n"
        f"         {len(made - seen)} of its {len(made):,} distinct spectra are not in the scene\n"
        f"Result   {result}\n"
        f"Picture  {picture}\n"
        "Next     distmorph profile your-scene.tif profile.zarr"
    )


def _spectra(image: "xr.DataArray") -> set[bytes]:
    pixels = image.transpose(..., "band").values.reshape(-1, image.sizes["band"])
    return {pixel.tobytes() for pixel in pixels}


def _draw(profile: "xr.DataArray", path: Path) -> None:
    from distmorph.cli.pictures import drawing, write_picture
    from distmorph.display.plots import plot_profile
    from distmorph.io.samples import INDIAN_PINES_CREDIT, INDIAN_PINES_INFRARED

    with drawing():
        figure = plot_profile(profile, INDIAN_PINES_INFRARED, columns=3)
        figure.suptitle("α-trimmed profile of 200 bands, shown in near infrared, red and green")
        figure.supxlabel(INDIAN_PINES_CREDIT, fontsize="small")
        write_picture(figure, path)
