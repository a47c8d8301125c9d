"""Arrays that the real stackstac and odc-stac make of local items."""

import datetime
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from affine import Affine
from rasterio.warp import transform_bounds

import distmorph as dm

GRID = Affine(10, 0, 500_000, 0, -10, 5_000_000)
PIXELS = np.random.default_rng(0).integers(1, 200, (3, 24, 32), dtype="uint16")
PIXELS[:, :3, :4] = 0
NAMES = ["red", "green", "nir"]


@pytest.fixture
def item():
    pystac = pytest.importorskip("pystac")
    west, south, east, north = box = transform_bounds(32633, 4326, 5e5, 4_999_760, 500_320, 5e6)
    outline = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    item = pystac.Item(
        "scene",
        {"type": "Polygon", "coordinates": [outline]},
        list(box),
        datetime.datetime(2024, 6, 1, tzinfo=datetime.UTC),
        {"proj:epsg": 32633, "proj:shape": [24, 32], "proj:transform": list(GRID)[:6]},
        stac_extensions=["https://stac-extensions.github.io/projection/v1.1.0/schema.json"],
    )
    for name, band in zip(NAMES, PIXELS, strict=True):
        path = Path(f"{name}.tif").absolute()
        with rasterio.open(path, "w", "GTiff", 32, 24, 1, 32633, GRID, "uint16", 0) as raster:
            raster.write(band, 1)
        item.add_asset(name, pystac.Asset(str(path), None, None, pystac.MediaType.COG, ["data"]))
    return item


@pytest.fixture
def stack(item):
    stackstac = pytest.importorskip("stackstac")
    return lambda **options: stackstac.stack([item.to_dict()], NAMES, 32633, 10, **options)


def saved_transform(image):
    """Return the transform that GDAL finds in a GeoTIFF and rioxarray in a Zarr."""
    dm.save_image(image, "out.tif")
    dm.save_image(image, "out.zarr")
    store = xr.open_zarr("out.zarr", decode_coords="all")
    with rasterio.open("out.tif") as raster:
        assert raster.crs == store.rio.crs == "EPSG:32633"
        assert store.rio.transform() == raster.transform
        assert dm.open_image("out.zarr").rio.transform() == raster.transform
        return raster.transform


@pytest.mark.parametrize("xy_coords", ["topleft", "center", False])
def test_stackstac_grid(stack, xy_coords):
    assert saved_transform(stack(xy_coords=xy_coords)) == GRID


@pytest.mark.parametrize("xy_coords", ["topleft", "center"])
def test_a_slice_of_a_stackstac_array(stack, xy_coords):
    part = stack(xy_coords=xy_coords).isel(y=slice(20, 2, -1), x=slice(4, None, 3))
    assert saved_transform(part) == Affine(30, 0, 500_030, 0, 10, 4_999_790)


def test_a_stackstac_array_that_rioxarray_has_clipped(stack):
    part = stack().rio.write_crs(32633).rio.isel_window(rasterio.windows.Window(8, 5, 9, 7))
    assert saved_transform(part) == Affine(10, 0, 500_080, 0, -10, 4_999_950)


def test_a_stackstac_array_that_xarray_has_stored(stack):
    image = stack(properties=False, band_coords=False).rename("stack")
    image.drop_attrs().assign_attrs(transform=GRID[:6]).to_zarr("stack.zarr", zarr_format=2)
    opened = dm.open_image("stack.zarr")
    assert (opened.rio.transform(), opened.rio.crs) == (GRID, "EPSG:32633")


def test_a_guess_between_corners_and_centres_is_told(stack):
    with pytest.warns(UserWarning, match="taken for corners"):
        assert saved_transform(stack().drop_attrs()) == GRID
    with pytest.warns(UserWarning, match="xy_coords='center'"):
        dm.save_image(stack().coarsen(y=2, x=2).mean(), "coarse.tif")


@pytest.mark.parametrize(
    "options", [{}, {"dtype": "uint16", "fill_value": np.uint16(0), "rescale": False}]
)
def test_a_profile_of_a_stackstac_array(stack, item, options):
    image = stack(**options).isel(time=0)
    # stackstac does not record its fill value.
    profile = dm.profile(image, [1], dm.Marginal(), nodata=0 if options else None)
    assert saved_transform(profile) == GRID
    files = dm.open_image([asset.href for asset in item.assets.values()])
    with rasterio.open("out.tif") as raster:
        saved = raster.read(masked=True)
    expected = dm.profile(files, [1], dm.Marginal()).to_numpy().reshape(saved.shape)
    np.testing.assert_array_equal(saved.filled(0), expected)
    np.testing.assert_array_equal(saved.mask, expected == 0)


def test_odc_stac(item):
    odc = pytest.importorskip("odc.stac")
    scene = odc.load([item], NAMES, chunks={}, dtype="uint16", nodata=0)
    part = scene.isel(y=slice(5, None), x=slice(8, None, 2))
    expected = Affine(20, 0, 500_075, 0, -10, 4_999_950)
    assert saved_transform(dm.erosion(part, dm.square(3), dm.Marginal())) == expected
