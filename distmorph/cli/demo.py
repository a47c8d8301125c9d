"""The `demo` command: a profile of a real hyperspectral scene, and a picture of it."""

import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from distmorph.cli import options
from distmorph.core.errors import DistmorphError

if TYPE_CHECKING:
    import xarray as xr

# Near infrared, red and green, in nanometres: vegetation shows red.
_COMPOSITE = (830, 660, 550)


def demo(
    folder: Annotated[
        Path, Argument(metavar="FOLDER", help="Where to write. An earlier demo there is replaced.")
    ] = Path("distmorph-demo"),
    quiet: options.Quiet = False,
) -> None:
    """Profile the Indian Pines hyperspectral scene, and draw the result."""
    import numpy as np

    import distmorph as dm
    from distmorph.cli.display import log, showing_progress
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
        _draw(profile, cube, picture, INDIAN_PINES_CREDIT)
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


def _draw(profile: "xr.DataArray", cube: "xr.DataArray", path: Path, credit: str) -> None:
    import numpy as np
    from matplotlib.figure import Figure

    bands = [int(np.abs(cube.wavelength.values - colour).argmin()) for colour in _COMPOSITE]
    layers = profile.isel(band=bands).transpose("scale", "y", "x", "band")
    low, high = np.percentile(layers.sel(scale=0), [2, 98], axis=(0, 1))
    figure = Figure(figsize=(9, 9.8), layout="constrained")
    for axes, layer in zip(figure.subplots(3, 3).flat, layers, strict=True):
        axes.imshow(np.clip((layer.values - low) / (high - low), 0, 1), interpolation="nearest")
        axes.set_title(layer.scale_label.item())
        axes.set_axis_off()
    figure.suptitle("α-trimmed profile of 200 bands, shown in near infrared, red and green")
    figure.supxlabel(credit, fontsize="small")
    figure.savefig(path, dpi=110)
