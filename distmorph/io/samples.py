"""Real imagery that installs from a package, for the demo, notebooks and experiments."""

import numpy as np
import xarray as xr

from distmorph.core.errors import DistmorphError

INDIAN_PINES_CREDIT = (
    "Indian Pines (AVIRIS): Baumgardner, Biehl and Landgrebe (2015), "
    "doi:10.4231/R7RX991C, CC BY 3.0, as shipped in TensorLy"
)
# The bands nearest 830, 660 and 550 nm, a composite in which vegetation shows red.
INDIAN_PINES_INFRARED = (47, 27, 16)


def indian_pines() -> tuple[xr.DataArray, xr.DataArray]:
    """Load the Indian Pines hyperspectral scene, which needs the extra ``distmorph[demo]``.

    It is by Baumgardner, Biehl and Landgrebe (2015), doi:10.4231/R7RX991C, under CC BY 3.0, as
    shipped in TensorLy.

    Returns
    -------
    cube : DataArray (band, y, x)
        In uint16, with bands numbered from 1 and their `wavelength` in nanometres.
    classes : DataArray (y, x)
        The ground truth: 1 to 16, and 0 where unlabelled.

    Examples
    --------
    >>> import distmorph as dm
    >>> cube, classes = dm.indian_pines()
    >>> cube.shape, int(classes.max())
    ((200, 145, 145), 16)
    """
    try:
        from tensorly.datasets import load_indian_pines
    except ImportError:
        raise DistmorphError(
            "Indian Pines comes with the tensorly package: pip install 'distmorph[demo]'"
        ) from None
    dataset = load_indian_pines()
    classes, wavelengths = dataset["ticks"]
    # TensorLy hands the sensor's integers over as floats.
    pixels = np.moveaxis(np.asarray(dataset["tensor"]), -1, 0).astype(np.uint16, order="C")
    cube = xr.DataArray(
        pixels,
        dims=("band", "y", "x"),
        coords={
            "band": np.arange(1, len(pixels) + 1),
            "wavelength": ("band", wavelengths, {"units": "nm"}),
        },
        attrs={"source": INDIAN_PINES_CREDIT},
        name="indian_pines",
    )
    return cube, xr.DataArray(classes, dims=("y", "x"), name="class")
