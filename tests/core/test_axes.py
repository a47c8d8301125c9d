"""One rule finds the axes of arrays and of files."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import distmorph as dm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PIXELS = np.random.default_rng(0).integers(0, 200, (3, 8, 9), dtype="uint16")
WAVELENGTHS = [450.5, 550, 650]


def eroded(image, **layout):
    return dm.erosion(image, dm.square(3), dm.Lexicographic(), **layout)


def along(axis, *coordinate):
    return xr.DataArray(PIXELS, {axis: (axis, *coordinate)} if coordinate else {}, (axis, "y", "x"))


def stored(image, folder):
    image.to_dataset(name="cube").to_zarr(folder / "a.zarr", zarr_format=2)
    return dm.open_image(folder / "a.zarr")


@pytest.mark.parametrize(
    "image",
    [
        *map(along, ["wl", "C", "wavelengths", "spectral_band", "rgb"]),
        along("k", WAVELENGTHS, {"units": "nm"}),
        along("k", [1, 2, 4], {"units": "µm"}),
        along("k", WAVELENGTHS, {"standard_name": "radiation_wavelength"}),
        along("k").assign_coords(wavelength=("k", WAVELENGTHS)),
        along("band")
        .rename(y="j", x="i")
        .assign_coords(j=("j", range(8), {"axis": "Y"}), i=("i", range(9), {"axis": "X"})),
    ],
)
def test_bands_are_found(image, tmp_path):
    expected = eroded(PIXELS, channel_axis=0)
    assert_array_equal(eroded(image.transpose()).transpose(), expected)
    assert_array_equal(eroded(stored(image.transpose(), tmp_path)), expected)


@pytest.mark.parametrize(
    "image",
    [
        *map(along, ["time", "valid_time", "Depth"]),
        along("z", [0.5, 1, 1.5], {"units": "um"}),
        along("k", np.array([0, 1, 2], "datetime64[ns]")),
        along("k", [5, 10, 20], {"positive": "down"}),
    ],
)
def test_time_and_depth_are_carried_in_silence(image, tmp_path):
    expected = [eroded(plane) for plane in PIXELS]
    assert_array_equal(eroded(image), expected)
    assert_array_equal(eroded(stored(image, tmp_path)).squeeze("band"), expected)


def test_an_unknown_axis_is_carried_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="channel_axis='k'"):
        result = eroded(along("k"))
    assert_array_equal(result, [eroded(plane) for plane in PIXELS])
    assert_array_equal(eroded(along("k"), channel_axis=None), result)
    with pytest.raises(dm.DistmorphError, match="channel_axis="):
        stored(along("k"), tmp_path)


def test_lengths_under_a_microscope_are_no_wavelengths(tmp_path):
    sizes = dict(zip(("time", "v_c", "u_c"), PIXELS.shape, strict=True))
    coords = {dim: (dim, np.arange(sizes[dim]) / 2, {"units": "um"}) for dim in ("v_c", "u_c")}
    assert_array_equal(stored(xr.DataArray(PIXELS, coords, list(sizes)), tmp_path)[:, 0], PIXELS)


def test_the_plainest_name_wins():
    image = along("band").expand_dims(c=2, sample=2)
    assert_array_equal(eroded(image)[1, 1], eroded(along("band")))


@pytest.mark.parametrize("name", ["a.zarr", "a.tif"])
def test_our_own_output_keeps_the_name_and_labels_of_its_band_axis(name, tmp_path):
    image = along("wl", WAVELENGTHS, {"units": "nm"})
    dm.save_image(image, tmp_path / name)
    assert dm.open_image(tmp_path / name).wl.identical(image.wl)
