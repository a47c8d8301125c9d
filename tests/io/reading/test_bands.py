"""Choosing bands, and what follows them into an output."""

import json
from itertools import product

import numpy as np
import pytest
import rasterio
import rioxarray
import xarray as xr
from numpy.testing import assert_array_equal

import distmorph as dm
from distmorph.core import limits
from tests.io.reading.scenes import NAMES, PIXELS, as_array, refusal, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.* differ across bands")

CUBE = np.arange(6, dtype="uint8").repeat(4).reshape(6, 2, 2) + 1


def tagged(shared=(), domain=None, **by_band):
    with rasterio.open(write("a.tif"), "r+") as raster:
        raster.update_tags(ns=domain, **dict(shared))
        for name, values in by_band.items():
            for number, value in enumerate(values, 1):
                raster.update_tags(number, ns=domain, **({} if value is None else {name: value}))
    return "a.tif"


def stored(dataset):
    dataset.to_netcdf("a.nc", engine="h5netcdf")
    return "a.nc"


def picked(path, bands):
    return dm.open_image(path, bands=bands)[:, 0, 0].to_numpy().tolist()


@pytest.mark.parametrize(
    ("bands", "expected"),
    [
        ("1-2,4-6", [1, 2, 4, 5, 6]),
        (["5 - 6", 1, "red"], [5, 6, 1, 3]),
        ("3-1", [3, 2, 1]),
        ("red, nir", [3, 4]),
        ("swir-1", [5]),
        ("nir-swir-1", [4, 5]),
        ("a, b", [6]),
        (range(2, 4), [2, 3]),
    ],
)
def test_ranges_and_names(bands, expected):
    write("a.tif", CUBE, names=["blue", "green", "red", "nir", "swir-1", "a, b"])
    assert picked("a.tif", bands) == expected


@pytest.mark.parametrize(
    ("bands", "message"),
    [("1-7", "from 1 to 6"), ("1-3,3-4", "twice"), ("1-", "unknown band"), ("1-" + "9" * 12, "6")],
)
def test_bad_ranges(bands, message):
    assert message in refusal(write("a.tif", CUBE), bands=bands)


@pytest.mark.parametrize("kind", [int, str])
def test_names_that_are_numbers(kind):
    labels = [*map(kind, (2, 3, 4, 8, 11, 12))]
    path = stored(xr.DataArray(CUBE, {"band": labels}, ("band", "y", "x")))
    assert picked(path, [8, 4]) == picked(path, "8,4") == [4, 3]
    assert picked(path, "4-11") == [3, 4, 5]
    assert picked(path, [1, 2]) == [1, 2]
    with pytest.warns(UserWarning, match=r"for those named \[4, 3\], give \[3, 2\]"):
        assert picked(path, [4, 3]) == [4, 3]


BAD_BAND_LISTS = {
    "file's tag": lambda: tagged({"bbl": "{1, 0, 1}"}),
    "ENVI's tag": lambda: tagged({"bbl": "{1.0, 0.0, 1.0}"}, "ENVI"),
    "bands' tags": lambda: tagged(BBL=[None, 0, None]),
    "attribute": lambda: stored(as_array().assign_attrs(bbl=[1, 0, 1])),
    "coordinate": lambda: stored(as_array().assign_coords(good_wavelengths=("band", [1, 0, 1]))),
    "variable": lambda: stored(as_array().to_dataset().assign(bbl=("band", [1, 0, 1]))),
    "of bad ones": lambda: stored(as_array().to_dataset().assign(bad_bands=("band", [0, 1, 0]))),
}


@pytest.mark.parametrize("kind", BAD_BAND_LISTS)
def test_bad_bands_are_left_out_unless_asked_for(kind):
    path = BAD_BAND_LISTS[kind]()
    assert_array_equal(dm.open_image(path), PIXELS[[0, 2]])
    for name in ("out.tif", "out.zarr"):
        dm.save_image(dm.open_image(path, bands="1-3"), name)
        assert_array_equal(dm.open_image(name), PIXELS)


def test_bands_that_are_described_in_a_group_as_emit_does():
    lists = {"wavelengths": [400.0, 500, 600], "good_wavelengths": [1.0, 0, 1]}
    tree = {
        "/": xr.Dataset({"reflectance": (("downtrack", "crosstrack", "bands"), PIXELS.T)}),
        "sensor_band_parameters": xr.Dataset({name: ("bands", v) for name, v in lists.items()}),
    }
    image = dm.open_image(stored(xr.DataTree.from_dict(tree)))
    assert_array_equal(image, PIXELS[[0, 2]].transpose(0, 2, 1))
    assert_array_equal(image.wavelength, [400, 600])


def test_a_stale_bad_band_list_is_warned_of():
    with pytest.warns(UserWarning, match="'bbl'.*is ignored"):
        assert_array_equal(dm.open_image(tagged({"bbl": "{1, 0, 1, 1}"})), PIXELS)


def scaled():
    with rasterio.open(write("a.tif", names=NAMES), "r+") as raster:
        raster.scales, raster.offsets, raster.units = (0.1, 0.2, 0.3), (1, 2, 3), ("K", "m", "s")
    return "a.tif"


def own(name):
    lists = {"scales": (0.1, 0.2, 0.3), "offsets": (1, 2, 3), "units": ("K", "m", "s")}
    dm.save_image(as_array().assign_attrs(lists), name)
    return dm.open_image(name)


def copied(name):
    dm.save_image(dm.open_image(scaled()), name)
    return dm.open_image(name)


def eroded(image):
    return dm.erosion(image, dm.disk(1), dm.Marginal())


SCALED = {
    "opened": lambda: dm.open_image(scaled()),
    "renamed": lambda: dm.open_image(scaled()).assign_coords(band=[2, 3, 4]).drop_encoding(),
    "filtered": lambda: eroded(dm.open_image(scaled())),
    "rioxarray": lambda: rioxarray.open_rasterio(scaled()),
    "own GeoTIFF": lambda: own("b.tif"),
    "own Zarr": lambda: own("b.zarr"),
    "copied": lambda: copied("b.zarr"),
}


@pytest.mark.parametrize(
    ("kind", "places"),
    [*((kind, [2, 0]) for kind in SCALED), *product(["opened", "rioxarray"], [[2, 0, 1], 1])],
)
def test_scales_follow_their_bands(kind, places):
    cut = SCALED[kind]().isel(band=places)
    for image in (cut, eroded(eroded(cut))):
        dm.save_image(image, "out.tif", overwrite=True)
        with rasterio.open("out.tif") as file:
            assert file.scales == tuple(np.ravel(np.take([0.1, 0.2, 0.3], places)))
            assert file.offsets == tuple(np.ravel(places) + 1)
            assert file.units == tuple(np.ravel(np.take(["K", "m", "s"], places)))


def test_a_difference_keeps_scales_and_drops_offsets():
    dm.save_image(dm.gradient(dm.open_image(scaled())[::-1], dm.disk(1), dm.Marginal()), "a.zarr")
    image = dm.open_image("a.zarr")
    assert image.scales == (0.3, 0.2, 0.1)
    assert not {"offsets", "band_offset"} & {*image.attrs, *image.coords}


def test_scales_that_were_set_by_hand_hold():
    assert eroded(dm.open_image(scaled()).assign_attrs(scales=(7, 8, 9))).scales == (7, 8, 9)


def test_scales_that_cannot_be_matched_are_refused():
    with pytest.raises(dm.DistmorphError, match="'scales' lists 3 values"):
        dm.save_image(as_array().assign_attrs(scales=(1, 2, 3))[:2], "out.tif")


def test_scales_that_may_be_in_their_former_order_are_warned_of():
    floats = rioxarray.open_rasterio(scaled()).astype("float32")
    eroded(floats)
    with pytest.warns(UserWarning, match="seem to have been reordered"):
        eroded(floats[::-1])


def test_variables_cut_from_a_dataset_do_not_take_the_scales_of_others():
    cut = dm.open_image(scaled()).to_dataset("band")[["nir", "red"]]
    with pytest.warns(UserWarning, match="do not match its 2 bands"):
        dm.save_image(cut, "out.tif")
    with rasterio.open("out.tif") as file:
        assert (file.scales, file.units) == ((1, 1), (None, None))


SPECTRUM = [450.5, 550, 650]
WAVELENGTHS = {
    "bands' tags": lambda: tagged(wavelength=SPECTRUM, wavelength_units=["nm"] * 3),
    "file's tags": lambda: tagged({"wavelength": "{450.5, 550, 650}", "wavelength_units": "nm"}),
    "GDAL's tags": lambda: tagged(domain="IMAGERY", CENTRAL_WAVELENGTH_UM=SPECTRUM),
    "axis": lambda: stored(
        as_array().rename(band="wl").assign_coords(wl=("wl", SPECTRUM, {"units": "nm"}))
    ),
    "variable": lambda: stored(
        as_array().to_dataset().assign(wavelength=("band", SPECTRUM, {"units": "nm"}))
    ),
}


@pytest.mark.parametrize("kind", WAVELENGTHS)
def test_wavelengths_reach_the_output(kind):
    unit = "Micrometers" if kind == "GDAL's tags" else "nm"
    profile = dm.profile(dm.open_image(WAVELENGTHS[kind]())[[2, 0]], [1], dm.Marginal())
    for name in ("out.tif", "out.zarr"):
        dm.save_image(profile, name)
        saved = dm.open_image(name).wavelength
        assert (saved.to_numpy().tolist(), saved.units) == ([650, 450.5], unit)
    with rasterio.open("out.tif") as file:
        assert [float(file.tags(n)["wavelength"]) for n in file.indexes] == [650, 450.5] * 3
        assert file.tags(6)["wavelength_units"] == unit


def test_our_own_geotiff_may_have_more_planes_than_the_limit_of_bands(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BANDS", 3)
    profile = as_array().expand_dims(scale=[-1, 0, 1])
    dm.save_image(profile, "a.tif")
    xr.testing.assert_equal(dm.open_image("a.tif"), profile)
    assert "limit is 3 bands" in refusal(write("b.tif", CUBE))


def test_bands_of_our_own_geotiff_may_be_renamed_by_another_program():
    dm.save_image(as_array(), "a.tif")
    with rasterio.open("a.tif", "r+") as raster:
        raster.set_band_description(2, "swir")
    assert dm.open_image("a.tif").band.to_numpy().tolist() == ["red", "swir", "nir"]


def test_objects_among_the_coordinates_are_saved_as_json():
    notes = np.array([{"level": 2}, None, ["msi"]], object)
    dm.save_image(as_array().assign_coords(notes=("band", notes), size=np.array({4, 2})), "a.zarr")
    image = dm.open_image("a.zarr")
    assert [*map(json.loads, image.notes.to_numpy())] == notes.tolist()
    assert image["size"] == "[2, 4]"


def test_attributes_with_numpy_keys_are_saved():
    dm.save_image(as_array().assign_attrs(notes=[{np.uint8(1): {(2, 3): np.int8(4)}}]), "a.zarr")
    assert dm.open_image("a.zarr").notes == [{"1": {"(2, 3)": 4}}]
