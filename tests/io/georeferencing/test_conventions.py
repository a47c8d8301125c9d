"""The places and forms in which files and arrays state their CRS and transform."""

import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray
import xarray as xr
from affine import Affine
from rasterio.crs import CRS

import distmorph as dm
from distmorph.io.reading.opening import understand
from distmorph.io.reading.summary import summarise

netCDF4 = pytest.importorskip("netCDF4")

GRID = Affine(10, 0, 500_000, 0, -10, 5_000_000)
UTM = pyproj.CRS(32633)
WKT = {"crs_wkt": UTM.to_wkt()}
TERMS = {name: value for name, value in UTM.to_cf().items() if name != "crs_wkt"}


def scene(mappings=None, root=None, **attrs):
    coords = {"y": 4_999_995.0 - 10 * np.arange(4), "x": 500_005.0 + 10 * np.arange(6)}
    variables = {name: ((), 0, terms) for name, terms in (mappings or {}).items()}
    variables["red"] = ("y", "x"), np.ones((4, 6), "int16"), attrs
    return xr.Dataset(variables, coords, root)


def damaged(text):
    return scene({"spatial_ref": WKT | {"GeoTransform": text}}, grid_mapping="spatial_ref")


def in_units(units, metres, mapping=None):
    mapping = mapping or TERMS | {"false_easting": 500_000 / metres}
    dataset = scene({"crs": mapping}, grid_mapping="crs")
    axes = {axis: (axis, dataset[axis].data / metres, {"units": units}) for axis in "yx"}
    return dataset.assign_coords(axes)


FORMS = {
    "WKT": lambda: scene({"utm": WKT}, grid_mapping="utm"),
    "CF's terms": lambda: scene({"utm": TERMS}, grid_mapping="utm"),
    "CF's long form": lambda: scene(
        {"wgs84": pyproj.CRS(4326).to_cf(), "utm": WKT}, grid_mapping="wgs84: lat lon utm: x y"
    ),
    "a mapping that nothing names": lambda: scene({"crs": WKT}),
    "a code in the mapping": lambda: scene({"c": {"epsg_code": "EPSG:32633"}}, grid_mapping="c"),
    "damaged WKT": lambda: scene({"utm": WKT | {"spatial_ref": "PROJCS["}}, grid_mapping="utm"),
    "kilometres": lambda: in_units("km", 1000),
    "hundreds of kilometres": lambda: in_units("100 km", 100_000),
    "feet": lambda: in_units("US_survey_foot", 1200 / 3937),
    "metres that still say km": lambda: in_units("km", 1, WKT),
    "proj:epsg": lambda: scene(**{"proj:epsg": 32633}),
    "proj:code at the root": lambda: scene(root={"proj:code": "EPSG:32633"}),
    "proj:wkt2": lambda: scene(**{"proj:wkt2": UTM.to_wkt()}),
    "proj:projjson": lambda: scene(**{"proj:projjson": UTM.to_json()}),
    "a short GeoTransform": lambda: damaged("500000 10 0"),
    "words for a GeoTransform": lambda: damaged("not set"),
    "NaN in a GeoTransform": lambda: damaged("nan nan nan nan nan nan"),
    "a shuffled GeoTransform": lambda: damaged("10 0 500000 0 -10 5000000"),
    "numbers for a GeoTransform": lambda: damaged(np.array(GRID.to_gdal())),
}


def assert_saved_at(image, transform, crs="EPSG:32633"):
    dm.save_image(image, "out.tif", overwrite=True)
    with rasterio.open("out.tif") as raster:
        assert raster.transform.almost_equals(transform)
        assert raster.crs == crs


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("form", FORMS)
def test_a_file_and_an_array_lie_in_the_same_place(form):
    dataset = FORMS[form]()
    dataset.to_netcdf("scene.nc", engine="netcdf4")
    image = dm.open_image("scene.nc")
    assert image.rio.crs == "EPSG:32633"
    assert image.rio.transform().almost_equals(GRID)
    assert_saved_at(dataset.isel(x=slice(2, None)), Affine(10, 0, 500_020, 0, -10, 5e6))


@pytest.mark.parametrize("units", ["ft", "US_survey_foot", "0.304800609601219 metre", "m"])
def test_coordinates_of_a_crs_in_feet_stay_as_they_are(units):
    assert_saved_at(in_units(units, 1, {"crs_wkt": pyproj.CRS(2264).to_wkt()}), GRID, "EPSG:2264")


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_a_group_inherits_its_grid_from_those_above(name):
    dataset = scene({"utm": WKT}, grid_mapping="utm")
    tree = xr.DataTree.from_dict({"/": dataset[["utm", "y", "x"]], "data/day": dataset[["red"]]})
    tree.to_netcdf(name, engine="netcdf4") if name == "a.nc" else tree.to_zarr(name, zarr_format=2)
    image, layers, _ = understand(name, variable="data/day/red")
    assert_saved_at(image, GRID)
    assert "grid" in layers[0].corrections
    with pytest.raises(dm.DistmorphError, match="GROUP/NAME"):
        dm.open_image(name, variable="data/red")


def test_a_transform_in_attributes_follows_a_crop():
    attrs = {"proj:code": "EPSG:32633", "proj:transform": list(GRID)}
    scene(**attrs).drop_vars(["y", "x"]).to_zarr("scene.zarr", zarr_format=2)
    assert_saved_at(
        dm.open_image("scene.zarr")[:, 1:, 2:], Affine(10, 0, 500_020, 0, -10, 4_999_990)
    )


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_text_that_is_not_ascii(format, encoding):
    assert "°" in UTM.to_wkt()
    scene({"utm": {}}, grid_mapping="utm").to_netcdf("scene.nc", engine="netcdf4", format=format)
    with netCDF4.Dataset("scene.nc", "a") as file:
        file["utm"].crs_wkt = UTM.to_wkt().encode(encoding)
    dm.save_image(dm.open_image("scene.nc"), "out.zarr")
    assert pyproj.CRS(xr.open_zarr("out.zarr").spatial_ref.crs_wkt).to_epsg() == 32633


def test_scan_angles_as_goes_stores_them():
    mapping = {
        "grid_mapping_name": "geostationary", "perspective_point_height": 35786023.0,
        "semi_major_axis": 6378137.0, "semi_minor_axis": 6356752.31414, "sweep_angle_axis": "x",
        "latitude_of_projection_origin": 0.0, "longitude_of_projection_origin": -75.0,
    }  # fmt: skip
    dataset = scene({"projection": mapping}, grid_mapping="projection")
    for axis, step, start in (("x", 5.6e-5, -0.101332), ("y", -5.6e-5, 0.128212)):
        packing = {"scale_factor": np.float32(step), "add_offset": np.float32(start)}
        attrs = {"units": "rad", "standard_name": f"projection_{axis}_coordinate", **packing}
        dataset.coords[axis] = axis, np.arange(dataset.sizes[axis], dtype="int16"), attrs
    dataset.to_netcdf("goes.nc", engine="netcdf4")
    with rasterio.open("NETCDF:goes.nc:red") as gdal:
        expected = gdal.transform
    decoded = xr.load_dataset("goes.nc", decode_coords="all")
    packed = xr.load_dataset("goes.nc", mask_and_scale=False)
    with rioxarray.open_rasterio("goes.nc") as in_metres:
        for image in (dm.open_image("goes.nc"), decoded["red"], packed, in_metres):
            dm.save_image(image, "out.zarr", overwrite=True)
            assert dm.open_image("out.zarr").rio.transform().almost_equals(expected, 1)
            dm.save_image(image, "out.tif", overwrite=True)
            with rasterio.open("out.tif") as raster:
                assert raster.transform.almost_equals(expected, 1)  # metres, in pixels of 2 km
                assert raster.crs.to_dict()["lon_0"] == -75
    assert dm.open_image("goes.nc").rio.transform().almost_equals(expected, 1)


@pytest.mark.parametrize(
    ("image", "words"),
    [
        (scene(crs="somewhere")["red"], "'crs' is none that PROJ knows"),
        (scene({"utm": WKT}, grid_mapping="utm")["red"], "decode_coords='all'"),
        (damaged("1 2 3").drop_vars(["y", "x"]), "GeoTransform '1 2 3' is damaged"),
    ],
)
def test_georeferencing_is_not_lost_in_silence(image, words):
    with pytest.warns(UserWarning, match=words):
        dm.save_image(image, "out.zarr")


@pytest.mark.parametrize(
    ("crs", "expected"),
    [
        ("EPSG:32633", "WGS 84 / UTM zone 33N (EPSG:32633)"),
        ("+proj=utm +zone=33 +datum=WGS84", "WGS 84 / UTM zone 33N (matches EPSG:32633)"),
        ("+proj=laea +lat_0=12 +lon_0=34 +datum=WGS84", "+proj=laea +lat_0=12 +lon_0=34"),
    ],
)
def test_info_names_the_crs(crs, expected):
    scene({"crs": {"crs_wkt": CRS.from_string(crs).to_wkt()}}).to_zarr("a.zarr", zarr_format=2)
    assert dict(summarise(*understand("a.zarr")))["CRS"].startswith(expected)


@pytest.mark.parametrize(
    ("form", "corrections"), [("WKT", ()), ("kilometres", ("grid",)), ("proj:epsg", ("grid",))]
)
def test_only_what_an_earlier_release_misplaced_is_not_resumed(form, corrections):
    FORMS[form]().to_zarr("a.zarr", zarr_format=2)
    assert understand("a.zarr")[1][0].corrections == corrections
