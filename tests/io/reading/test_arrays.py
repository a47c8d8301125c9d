from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio.shutil
import rioxarray
import scipy.io
import xarray as xr
import zarr
from affine import Affine

import distmorph as dm
from tests.io.reading.scenes import (
    CRS,
    NAMES,
    PIXELS,
    TRANSFORM,
    VALID,
    as_array,
    assert_is_the_scene,
    refusal,
    write,
)


@pytest.fixture(params=["zarr2", "zarr3", "netcdf4"])
def store(request):
    def save(dataset):
        if request.param == "netcdf4":
            dataset.to_netcdf("a.nc", engine="h5netcdf")
            return "a.nc"
        version = int(request.param[-1])
        dataset.to_zarr("a.zarr", zarr_format=version, consolidated=version == 2)
        return "a.zarr"

    return save


LAYOUTS = {
    "band axis": lambda scene: scene,
    "variable a band": lambda scene: scene.to_dataset("band"),
    "bands last": lambda scene: scene.transpose("x", "y", "band"),
    "other names": lambda scene: scene.rename(band="Channel", y="lat", x="lon"),
    "CF attributes": lambda scene: scene.rio.write_coordinate_system().rename(y="j", x="i"),
    "small chunks": lambda scene: scene.chunk(band=1, y=7, x=50),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_scene(store, layout):
    path = store(LAYOUTS[layout](as_array()))
    image = dm.open_image(path, chunks=(16, 25))
    is_unordered = layout == "variable a band" and path == "a.zarr"
    assert image.band.values.tolist() == (sorted(NAMES) if is_unordered else NAMES)
    assert_is_the_scene(image.sel(band=NAMES))
    assert_is_the_scene(dm.open_image(path, bands=["nir", "red"]), PIXELS[[2, 0]])


def test_time_is_carried_along(store):
    times = np.array(["2020-01-01", "2021-06-01"], "datetime64[ns]")
    cube = xr.concat([as_array(), as_array(PIXELS[::-1])], xr.DataArray(times, dims="time"))
    image = dm.open_image(store(cube.transpose("y", "time", ...).to_dataset("band")), bands=NAMES)
    xr.testing.assert_equal(image, cube)
    assert image.chunksizes["time"] == (1, 1)


@pytest.mark.parametrize(
    ("rows", "change"),
    [
        (slice(None, None, -1), Affine(1, 0, 0, 0, -1, 40)),
        (slice(5, None), Affine.translation(0, 5)),
        (slice(None, None, 3), Affine(1, 0, 0, 0, 3, -1)),
        (slice(7, 8), Affine.translation(0, 7)),
    ],
)
def test_a_stale_transform_follows_the_coordinates(store, rows, change):
    image = dm.open_image(store(as_array().isel(y=rows)))
    np.testing.assert_array_equal(image, PIXELS[:, rows])
    assert image.rio.transform() == TRANSFORM @ change


def test_no_stale_chunk_encoding_comes_through(store):
    image = dm.open_image(store(as_array().chunk(y=7, x=9)), chunks=16)
    image[:, 16:].drop_vars("band").to_zarr("b.zarr", consolidated=False)
    np.testing.assert_array_equal(zarr.open("b.zarr/scene"), PIXELS[:, 16:])


def test_pixels_stay_as_stored(store):
    attrs = {"_FillValue": np.uint16(7), "scale_factor": 1e-4, "add_offset": -0.1}
    image = dm.open_image(store(as_array().assign_attrs(attrs)))
    assert_is_the_scene(image)
    assert image.attrs == attrs


def test_nodata_as_odc_stac_gives_it(store):
    scene = as_array(np.where(VALID, PIXELS, 0)).to_dataset("band")
    scene["red"].attrs["nodata"] = 0
    scene["nir"] = scene["nir"].astype("float32").where(VALID[::-1], -1).assign_attrs(nodata=-1)
    path = store(scene)
    np.testing.assert_array_equal(dm.open_image(path).valid, VALID & VALID[::-1])
    assert dm.open_image(path, bands=["nir"]).attrs["_FillValue"] == -1


def test_a_stored_valid_coordinate_stays_lazy(store):
    image = dm.open_image(store(as_array().assign_coords(valid=(("x", "y"), VALID.T))), chunks=16)
    assert image.valid.chunks == image.chunks[1:]
    np.testing.assert_array_equal(image.valid, VALID, strict=True)


def test_grid_mapping_of_another_name(store):
    scene = as_array().drop_vars("spatial_ref").rio.write_crs(CRS, grid_mapping_name="utm")
    assert_is_the_scene(dm.open_image(store(scene)))


def test_ambiguous_stores_name_the_option(store):
    scene = as_array().rename(band="spectral")
    path = store(xr.Dataset({"a": scene, "b": as_array()}))
    assert "--variable: a, b" in refusal(path)
    assert "unknown variable" in refusal(path, variable="c")
    assert "--channel-axis" in refusal(path, variable="a")
    for axis in ("spectral", 0):
        assert_is_the_scene(dm.open_image(path, variable="a", channel_axis=axis))


def test_wavelengths_as_the_band_axis(store):
    scene = as_array().rename(band="wavelength").assign_coords(wavelength=[450, 550, 860])
    image = dm.open_image(store(scene), bands=[3, 1])
    assert image.wavelength.values.tolist() == [860, 450]


def test_band_names_as_rioxarray_saves_them(store):
    scene = rioxarray.open_rasterio(write("a.tif", names=NAMES))
    assert dm.open_image(store(scene)).band.values.tolist() == NAMES


def test_variables_that_each_have_one_band(store):
    scene = xr.Dataset({f"B{i}": as_array()[i : i + 1].assign_coords(band=[1]) for i in range(3)})
    assert_is_the_scene(dm.open_image(store(scene)))


def test_georeferencing_in_attributes(store):
    bare = as_array().drop_vars(["x", "y", "spatial_ref"]).drop_encoding()
    assert_is_the_scene(dm.open_image(store(bare.assign_attrs(crs=CRS, transform=TRANSFORM[:6]))))


def test_coordinates_of_two_axes_stay_lazy(store):
    image = dm.open_image(
        store(as_array().assign_coords(lon=(("y", "x"), PIXELS[0] / 9))), chunks=16
    )
    assert image.lon.chunks == image.chunks[1:]
    np.testing.assert_array_equal(image.lon, PIXELS[0] / 9)


def test_times_that_are_no_dates(store):
    cube = as_array().expand_dims(time=[0, 1])
    cube.time.attrs["units"] = "months since 2000-01-01"
    assert dm.open_image(store(cube)).time.values.tolist() == [0, 1]


def test_groups():
    as_array().to_netcdf("a.nc", group="ten", engine="h5netcdf")
    as_array().to_zarr("a.zarr", group="ten", consolidated=False)
    for path in ("a.nc", "a.zarr"):
        assert "GROUP/NAME" in refusal(path)
        assert_is_the_scene(dm.open_image(path, variable="ten/scene"))
        assert_is_the_scene(dm.open_image(path, variable="ten/"))


def test_classic_netcdf_with_unsigned_pixels():
    pixels = PIXELS * np.uint16(16)
    attrs = {"_Unsigned": "true", "_FillValue": np.int16(-1)}
    as_array(pixels.view("int16")).assign_attrs(attrs).to_netcdf("a.nc", engine="scipy")
    image = dm.open_image("a.nc", chunks=16)
    assert_is_the_scene(image, pixels)
    assert image.attrs["_FillValue"] == 65535


@pytest.mark.parametrize(("name", "driver"), [("a.zarr", "Zarr"), ("a.nc", "netCDF")])
def test_stores_that_gdal_writes(name, driver):
    rasterio.shutil.copy(write("a.tif", PIXELS[:1], nodata=7), name, driver=driver)
    image = dm.open_image(name).sortby("y", ascending=False)
    np.testing.assert_array_equal(image, PIXELS[:1], strict=True)
    np.testing.assert_array_equal(image.y, as_array().y)
    assert (image.rio.crs, image.attrs["_FillValue"]) == (CRS, 7)


def test_real_netcdf(data):
    path = data / "rasters" / "PLANET_SCOPE_3D.nc"
    image = dm.open_image(path)
    with xr.open_dataset(path) as expected:
        xr.testing.assert_equal(image, expected.to_dataarray("band").transpose("time", ...))
        assert image.rio.transform().almost_equals(expected.rio.transform())


def save_matlab_73(path, cube):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("cube", data=cube.T).attrs["MATLAB_class"] = np.bytes_("uint16")
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_hdf5(path, cube):
    with h5py.File(path, "w") as file:
        file["cube"] = cube


CUBES = {
    "a.npy": np.save,
    "big-endian.npy": lambda path, cube: np.save(path, np.asfortranarray(cube, ">u2")),
    "a.mat": lambda path, cube: scipy.io.savemat(path, {"cube": cube, "truth": cube[..., 0]}),
    "hdf5.mat": save_matlab_73,
    "a.h5": save_hdf5,
    "a.zarr": zarr.save_array,
    "group.zarr": lambda path, cube: zarr.save_group(path, cube=cube),
}


@pytest.mark.parametrize("name", CUBES)
def test_bare_cubes_need_their_band_axis(name):
    CUBES[name](name, np.moveaxis(PIXELS, 0, -1))
    assert "--channel-axis" in refusal(name)
    assert "unknown axis" in refusal(name, channel_axis=3)
    image = dm.open_image(name, channel_axis=-1, chunks=16, bands=[3, 1])
    assert image.dims == ("band", "y", "x")
    np.testing.assert_array_equal(image, PIXELS[[2, 0]], strict=True)


def test_mat_variables():
    scipy.io.savemat("a.mat", {"early": PIXELS[0], "late": PIXELS[1], "note": "text"})
    assert "--variable: early, late" in refusal("a.mat")
    np.testing.assert_array_equal(dm.open_image("a.mat", variable="late"), PIXELS[1:2])


@pytest.mark.parametrize(
    "array", [PIXELS[0] * 1j, PIXELS[0, 0], PIXELS[0, :0], np.array([[{}]]), np.array([["a"]])]
)
def test_arrays_that_are_no_images(array):
    np.save("a.npy", array)
    assert "a.npy" in refusal("a.npy")
