"""One small scene, and ways to store it without distmorph."""

import numpy as np
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr
from affine import Affine

import distmorph as dm

CRS = "EPSG:32633"
TRANSFORM = Affine(10, 0, 500_000, 0, -10, 4_000_000)
NAMES = ["red", "green", "nir"]
PIXELS = np.random.default_rng(0).integers(1, 4000, (3, 40, 56)).astype("uint16")
BYTES = (PIXELS % 255 + 1).astype("uint8")
VALID = np.random.default_rng(1).random((40, 56)) > 0.2


def write(path, pixels=PIXELS, *, names=None, mask=None, **profile):
    pixels = pixels.reshape(-1, *pixels.shape[-2:])
    count, height, width = pixels.shape
    profile = {"driver": "GTiff", "crs": CRS, "transform": TRANSFORM, **profile}
    with rasterio.open(
        path, "w", count=count, height=height, width=width, dtype=pixels.dtype, **profile
    ) as raster:
        raster.write(pixels)
        if names:
            raster.descriptions = names
        if mask is not None:
            raster.write_mask(mask)
    return path


def as_array(pixels=PIXELS):
    """Return the scene as rioxarray would hold it."""
    coords = {
        "band": np.array(NAMES, object),
        "y": 3_999_995.0 - 10 * np.arange(40),
        "x": 500_005.0 + 10 * np.arange(56),
    }
    return xr.DataArray(pixels, coords, name="scene").rio.write_crs(CRS).rio.write_transform()


def assert_is_the_scene(image, pixels=PIXELS):
    assert image.dims == ("band", "y", "x")
    np.testing.assert_array_equal(image, pixels, strict=True)
    assert image.rio.crs == CRS
    assert image.rio.transform() == TRANSFORM


def refusal(source, kind=dm.DistmorphError, **arguments):
    """Return the one line with which `open_image` refuses `source`."""
    with pytest.raises(kind) as caught:
        dm.open_image(source, **arguments)
    assert "\n" not in str(caught.value)
    return str(caught.value)
