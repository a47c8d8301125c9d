"""Sizes on the map, against the same sizes counted in pixels by hand."""

import numpy as np
import pytest
import rioxarray  # noqa: F401 (registers the `rio` accessor)
import xarray as xr
from affine import Affine

import distmorph as dm
from distmorph.core.footprints import footprint_on
from distmorph.core.unwrap import as_scene

ORDER = dm.Marginal()


def image(width=10, height=10, crs="EPSG:32633", levels=200):
    pixels = np.random.default_rng(0).integers(0, levels, (24, 30), "uint8")
    coords = {"y": 50 - height * (np.arange(24) + 0.5), "x": width * (np.arange(30) + 0.5)}
    array = xr.DataArray(pixels, coords, ("y", "x"))
    return array.rio.write_crs(crs) if crs else array


def drawn(footprint, on):
    return footprint_on(as_scene(on), footprint)


@pytest.mark.parametrize(
    ("on_map", "in_pixels"),
    [
        (dm.disk("30 m"), dm.disk(3)),
        (dm.disk("0.05km"), dm.disk(5)),
        (dm.disk("15 Metres"), dm.square(3)),
        (dm.cross("29 m"), dm.cross(2)),
        (dm.square("40 m"), dm.square(4)),
        (dm.rectangle("32 m", 7), np.ones((3, 7))),
        (dm.line("90 m", -30), dm.line(9, -30)),
        ("rectangle:20m x 50m", np.ones((2, 5))),
        ({"line": ["70 m", 45]}, np.eye(5)[::-1]),
        (["line:4", 90], np.ones((4, 1))),
        ({"disk": "20m"}, dm.disk(2)),
    ],
)
def test_footprints(on_map, in_pixels):
    np.testing.assert_array_equal(drawn(on_map, image()), in_pixels)


@pytest.mark.parametrize("grid", [(10, 0, 0, -30), (8, 6, 6, -8), (10, 7, 0, -10)])
def test_a_disk_holds_the_centres_within_its_radius(grid):
    a, b, d, e = grid
    bare = image().drop_vars(["y", "x"]).rio.write_transform(Affine(a, b, 0, d, e, 0))
    disk = drawn(dm.disk("60 m"), bare)
    rows, columns = np.mgrid[-20:21, -20:21]
    expected = (a * columns + b * rows) ** 2 + (d * columns + e * rows) ** 2 <= 60**2
    padding = [(20 - side // 2,) * 2 for side in disk.shape]
    np.testing.assert_array_equal(np.pad(disk, padding), expected)


def test_the_pixel_is_that_of_the_image_as_it_is_now():
    assert drawn("disk:40m", image()[::2]).shape == (5, 9)
    assert drawn("disk:40m", image()[::2].T).shape == (5, 9)
    assert drawn("disk:40m", image().to_dataset(name="red")).shape == (9, 9)


def test_feet_are_converted():
    in_feet = image(10, 10, "EPSG:2264", levels=2)
    np.testing.assert_array_equal(drawn("disk:9.2m", in_feet)[3], np.ones(7))
    xr.testing.assert_equal(dm.sieve(in_feet, "46 m²"), dm.sieve(in_feet, 5))


@pytest.mark.parametrize("angle", range(-180, 181, 15))
@pytest.mark.parametrize("length", [1, 2, 8, 21])
def test_a_line_is_thin_straight_and_holds_its_origin(length, angle):
    line = dm.line(length, angle)
    rows, columns = (np.argwhere(line) - np.array(line.shape) // 2).T
    sin, cos = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    major = max(abs(sin), abs(cos))
    assert line[line.shape[0] // 2, line.shape[1] // 2]
    assert abs(line.sum() / major - length) <= 0.5 / major + 1e-9
    assert line.sum() == 1 + max(np.ptp(rows), np.ptp(columns))
    assert (abs(rows * cos + columns * sin) / major <= 0.5 + 1e-6).all()


@pytest.mark.parametrize(
    ("operator", "on_map", "in_pixels"),
    [
        (dm.opening, dm.disk("20 m"), dm.disk(2)),
        (dm.gradient, dm.disk("20 m"), dm.disk(2)),
        (dm.median, dm.disk("20 m"), dm.disk(2)),
        (dm.majority, dm.disk("20 m"), dm.disk(2)),
        (dm.granulometry, dm.disk("10 m"), dm.disk(1)),
        (dm.alternating_filter, dm.disk("10 m"), dm.disk(1)),
        (dm.opening_by_reconstruction, dm.disk("10 m"), dm.disk(1)),
        (dm.sieve, "0.07 ha", 7),
        (dm.sieve, "701 m2", 8),
        (dm.area_closing, "0.07 ha", 7),
        (dm.diameter_opening, "31 m", 4),
    ],
)
def test_operators(operator, on_map, in_pixels):
    classes = image(levels=3)
    xr.testing.assert_identical(operator(classes, on_map), operator(classes, in_pixels))


@pytest.mark.parametrize("shape", ["disk", "square", "cross", "ball"])
def test_a_profile_has_its_scales_in_the_unit_given(shape):
    profile = dm.profile(image(), ["0.04 km", "20 m"], ORDER, shape=shape)
    np.testing.assert_array_equal(profile, dm.profile(image(), [2, 4], ORDER, shape=shape))
    assert profile.scale.values.tolist() == [-40, -20, 0, 20, 40]
    assert profile.scale_label.values[-1] == "opening 40 m"


def test_an_area_profile_keeps_each_threshold():
    profile = dm.attribute_profile(image(), ["0.1 ha", "0.025 ha", "0.03 ha"], ORDER)
    assert profile.scale.values.tolist()[3:] == [0, 0.025, 0.03, 0.1]
    expected = dm.attribute_profile(image(), [3, 10], ORDER)
    np.testing.assert_array_equal(profile, expected[[0, 1, 1, 2, 3, 3, 4]])


def test_a_marker_takes_a_radius_on_the_map():
    keys = (dm.Marker(radius=radius).transform(image()) for radius in ("25 m", 2))
    np.testing.assert_array_equal(*keys)


def test_a_disk_within_one_pixel_is_pointed_out():
    with pytest.warns(UserWarning, match="less than a pixel of 10 m"):
        dm.erosion(image(), dm.disk("9 m"), ORDER)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dm.erosion(image(1e-3, 1e-3, "EPSG:4326"), "disk:90m"), "in degrees.*reproject"),
        (lambda: dm.sieve(image(crs=None), "1 ha"), "no CRS; give the size in pixels"),
        (lambda: dm.erosion(np.eye(4), dm.disk("90 m")), "no CRS"),
        (lambda: dm.erosion(image(), dm.disk("20 km")), "20km, in pixels, must be"),
        (lambda: dm.erosion(image(), dm.line("900 km")), "900km, in pixels, must be"),
        (lambda: dm.disk("1 ha"), "a length in m, km"),
        (lambda: dm.disk("-5 m"), "a length in m, km"),
        (lambda: dm.sieve(image(), "90 m"), "an area in ha"),
        (lambda: dm.profile(image(), [2, "40 m"]), "mixes pixels and map units"),
        (lambda: dm.profile(image(), ["0 m"]), "above 0"),
        (lambda: dm.profile(image(), ["40 m"], shape=dm.cross(1)), "multiples"),
        (lambda: dm.diameter_opening(image(10, 20), "40 m"), "oblong"),
        (lambda: dm.erosion(image(), "rectangle:3"), "as in rectangle:3x5"),
        (lambda: dm.line(5, np.nan), "the angle"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(dm.DistmorphError, match=message):
        call()
