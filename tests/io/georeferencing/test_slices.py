"""Crops, flips and strides of rasters that x and y alone do not place. GDAL is the judge."""

import numpy as np
import pytest
import rasterio
import rioxarray
import xarray as xr
from affine import Affine
from rasterio.control import GroundControlPoint
from rasterio.rpc import RPC
from rasterio.transform import GCPTransformer, RPCTransformer, xy
from rasterio.windows import Window

import distmorph as dm

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

HEIGHT, WIDTH = 24, 32
# Each pixel holds its own place in the whole raster.
PLACES = np.arange(HEIGHT * WIDTH, dtype="uint16").reshape(1, HEIGHT, WIDTH)
TURNED = Affine(9.4, 3.4, 500_000, 3.4, -9.4, 5_000_000)
POINTS = [
    GroundControlPoint(row, col, *xy(TURNED, row, col, offset="ul"), 0)
    for row, col in [(0, 0), (0, 32), (24, 0), (24, 32)]
]


def polynomial(*terms):
    return [*terms, *[0.0] * (20 - len(terms))]


RPCS = RPC(
    height_off=0, height_scale=100, lat_off=45, lat_scale=0.01, long_off=15, long_scale=0.01,
    line_off=12, line_scale=12, samp_off=16, samp_scale=16,
    line_num_coeff=polynomial(0.01, 0.2, -1, 0, 0.02), line_den_coeff=polynomial(1, 0.01),
    samp_num_coeff=polynomial(0.02, 1, 0.1, 0, 0.03), samp_den_coeff=polynomial(1, 0, 0.01),
)  # fmt: skip
KINDS = {
    "rotated": {"transform": TURNED, "crs": "EPSG:32633"},
    "points": {"gcps": POINTS, "crs": "EPSG:32633"},
    "rpcs": {"rpcs": RPCS},
    "rpcs and a transform": {"rpcs": RPCS, "transform": Affine(2, 0, 7, 0, -2, 9), "crs": 32633},
}
SLICES = {
    "crop": np.s_[:, 5:20, 8:],
    "flip and stride": np.s_[:, 21:2:-2, 3::3],
    "one row": np.s_[:, 7:8, ::-1],
}


def write(kind):
    with rasterio.open(
        "whole.tif", "w", "GTiff", WIDTH, HEIGHT, 1, dtype="uint16", **KINDS[kind]
    ) as raster:
        raster.write(PLACES)
    return "whole.tif"


def ground(path):
    """Return where each of a file's accounts puts each pixel, and the pixels."""
    with rasterio.open(path) as raster:
        rows, columns = np.indices(raster.shape).reshape(2, -1)
        found = [] if raster.transform.is_identity else [xy(raster.transform, rows, columns)]
        if raster.gcps[0]:
            with GCPTransformer(raster.gcps[0]) as transformer:
                found.append(transformer.xy(rows, columns))
        if raster.rpcs:
            with RPCTransformer(raster.rpcs, RPC_PIXEL_ERROR_THRESHOLD=1e-6) as transformer:
                found.append(1e4 * np.array(transformer.xy(rows, columns)))
        return np.array(found), raster.read(1).ravel(), raster.crs or raster.gcps[1]


def assert_in_place(path):
    (whole, _, crs), (part, places, saved_crs) = ground("whole.tif"), ground(path)
    np.testing.assert_allclose(part, whole[..., places], rtol=0, atol=1e-3, strict=True)
    assert saved_crs == crs


@pytest.mark.parametrize("cut", SLICES)
@pytest.mark.parametrize("kind", KINDS)
def test_a_slice_is_saved_in_its_place(kind, cut):
    dm.save_image(dm.open_image(write(kind), chunks=16)[SLICES[cut]], "part.tif")
    assert_in_place("part.tif")


@pytest.mark.parametrize("kind", KINDS)
def test_a_slice_of_a_slice_through_zarr(kind):
    part = dm.open_image(write(kind))[SLICES["flip and stride"]]
    dm.save_image(dm.erosion(part, np.ones((1, 1), bool), dm.Marginal()), "part.zarr")
    assert "xc" not in xr.open_zarr("part.zarr")
    dm.save_image(dm.open_image("part.zarr")[:, 2:, ::-2], "part.tif")
    assert_in_place("part.tif")


@pytest.mark.parametrize("kind", ["rotated", "points"])
def test_a_window_that_rioxarray_took_is_not_moved_twice(kind):
    dm.save_image(dm.open_image(write(kind)).rio.isel_window(Window(8, 5, 9, 7)), "part.tif")
    assert_in_place("part.tif")


def test_a_rotated_raster_that_rioxarray_opened():
    with rioxarray.open_rasterio(write("rotated")) as image:
        dm.save_image(image[SLICES["flip and stride"]], "part.tif")
    assert_in_place("part.tif")


def test_a_rotated_grid_of_odc_geo():
    odc = pytest.importorskip("odc.geo.xr")
    from odc.geo.geobox import GeoBox

    write("rotated")
    image = odc.wrap_xr(PLACES[0], GeoBox((HEIGHT, WIDTH), TURNED, "EPSG:32633"))
    dm.save_image(image[5::2, 8:], "part.zarr")
    dm.save_image(dm.open_image("part.zarr")[1:], "part.tif")
    assert_in_place("part.tif")


@pytest.mark.parametrize("kind", ["rotated", "points"])
def test_a_transform_written_by_hand_stands(kind):
    chosen = Affine(8, 1, 400_003, 1, -8, 4_000_002)
    dm.save_image(dm.open_image(write(kind)).rio.write_transform(chosen), "moved.tif")
    with rasterio.open("moved.tif") as saved:
        assert saved.transform == chosen


@pytest.mark.parametrize("kind", ["rotated", "points"])
def test_rioxarray_still_reprojects(kind):
    with rioxarray.open_rasterio(write(kind)) as theirs:
        expected = theirs.rio.reproject(4326)
    dm.save_image(dm.open_image("whole.tif").rio.reproject(4326), "warped.tif")
    with rasterio.open("warped.tif") as saved:
        assert saved.transform.almost_equals(expected.rio.transform(), 1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_rows_picked_unevenly_fit_only_zarr(kind):
    picked = dm.open_image(write(kind)).isel(y=[0, 2, 4, 5, 9])
    with pytest.raises(dm.DistmorphError, match="evenly spaced"):
        dm.save_image(picked, "picked.tif")
    dm.save_image(picked, "picked.zarr")
    dm.save_image(dm.open_image("picked.zarr")[:, :3], "part.tif")
    assert_in_place("part.tif")
