import shutil
import subprocess

import dask.array as da
import numpy as np
import pytest
import rasterio
import xarray as xr
from skimage import morphology
from sklearn.decomposition import PCA

import distmorph as dm
from tests.strategies import assert_same_bits

MARGINAL = dm.Marginal()
ORFEO = "otbcli_MorphologicalProfilesAnalysis"


@pytest.fixture
def image():
    """Two dates of two bands, with a pixel that is nodata in one band on one date."""
    pixels = np.random.default_rng(0).integers(1, 12, (2, 2, 14, 13), "u1")
    pixels[1, 0, 5, 6] = 0
    attrs = {"_FillValue": 0, "scale_factor": 0.5, "add_offset": 3}
    return xr.DataArray(pixels, {"band": ["red", "nir"]}, ("time", "band", "y", "x"), attrs=attrs)


@pytest.mark.parametrize("reconstruction", [False, True])
@pytest.mark.parametrize("order", [MARGINAL, dm.Lexicographic()], ids=repr)
@pytest.mark.parametrize(
    ("shape", "footprint"),
    [("disk", dm.disk), ("cross", dm.cross), ("square", lambda radius: dm.square(2 * radius + 1))],
)
def test_a_profile_stacks_closings_the_image_and_openings(
    image, shape, footprint, order, reconstruction
):
    suffix = "_by_reconstruction" if reconstruction else ""
    closings = [getattr(dm, f"closing{suffix}")(image, footprint(r), order) for r in (2, 1)]
    openings = [getattr(dm, f"opening{suffix}")(image, footprint(r), order) for r in (1, 2)]

    for given in image, image.chunk(time=1, y=5, x=7):
        profile = dm.profile(given, [2, 1], order, shape=shape, reconstruction=reconstruction)
        assert_same_bits(profile, np.stack([*closings, image, *openings]))
        assert (profile.name, profile.dims) == ("profile", ("scale", *image.dims))
        assert profile.scale.values.tolist() == [-2, -1, 0, 1, 2]


def test_a_volume_is_profiled_by_spheres():
    volume = np.random.default_rng(0).integers(0, 99, (7, 8, 9), "u1")
    seed = morphology.erosion(volume, morphology.ball(2), mode="ignore")
    profile = dm.profile(volume, [2], MARGINAL, reconstruction=True, channel_axis=None)
    assert_same_bits(profile[-1], morphology.reconstruction(seed, volume).astype("u1"))


def test_the_extended_profile_is_that_of_the_principal_components():
    random = np.random.default_rng(0)
    cube = random.normal(size=(20, 20, 5)) @ random.normal(size=(5, 5))
    components = PCA(2).fit_transform(cube.reshape(-1, 5)).reshape(20, 20, 2)

    lazy = da.from_array(cube, (7, 9, 2))
    profile = dm.profile(lazy, [2], MARGINAL, components=2, reconstruction=True, channel_axis=-1)

    assert profile.shape == (3, 20, 20, 2)
    for number, component in enumerate(np.moveaxis(components, -1, 0)):
        seed = morphology.erosion(component, dm.disk(2), mode="ignore")
        expected = morphology.reconstruction(seed, component)
        np.testing.assert_allclose(profile[-1, ..., number], expected, atol=1e-9)


@pytest.mark.parametrize("chunks", [None, {"scale": 2, "time": 1, "band": 1, "y": 5}])
def test_features_follow_their_definitions(image, chunks):
    profile = dm.profile(image, [1, 3], dm.Lexicographic())
    at = {scale: profile.sel(scale=scale).values.astype(int) for scale in (-3, -1, 0, 1, 3)}
    changes = {-3: at[-3] - at[-1], -1: at[-1] - at[0], 1: at[0] - at[1], 3: at[1] - at[3]}
    differences, scales = np.int16(list(changes.values())), np.zeros(image.shape, "i2")
    for place in np.ndindex(image.shape):
        size = {scale: abs(change[place]) for scale, change in changes.items()}
        bright, dark = max(1, 3, key=size.get), max(-1, -3, key=size.get)
        if size[bright] != size[dark] and max(size.values()) > 2:
            scales[place] = max(bright, dark, key=size.get)
    labels = np.sign(scales).astype("i1")
    for expected in differences, scales, labels:
        expected[..., 1, :, 5, 6] = np.iinfo(expected.dtype).min

    profile = profile.chunk(chunks) if chunks else profile
    differential = dm.differential_profile(profile)

    assert_same_bits(differential, differences)
    assert_same_bits(dm.characteristic_scale(profile, tolerance=2), scales)
    assert_same_bits(dm.structure_labels(profile, tolerance=2), labels)
    assert differential.scale.values.tolist() == [-3, -1, 1, 3]
    assert (differential.attrs["_FillValue"], differential.attrs["scale_factor"]) == (-32768, 0.5)
    assert "add_offset" not in differential.attrs


@pytest.mark.parametrize(
    ("features", "function"),
    [
        ("differential", dm.differential_profile),
        ("characteristic", dm.characteristic_scale),
        ("labels", dm.structure_labels),
    ],
)
def test_features_come_straight_from_any_kind_of_image(image, features, function):
    def run(given, **layout):
        return dm.profile(given, [1, 2], MARGINAL, reconstruction=True, features=features, **layout)

    date = image.isel(time=1)
    expected = function(dm.profile(date, [1, 2], MARGINAL, reconstruction=True))
    masked = date.drop_attrs().assign_coords(valid=(date != 0).all("band"))

    assert_same_bits(run(da.from_array(date.values, 6), channel_axis=0, nodata=0), expected)
    assert_same_bits(run(masked.chunk(6)), expected)
    assert_same_bits(run(masked.to_dataset("band"))["nir"], expected.sel(band="nir"))


@pytest.mark.parametrize("chunks", [None, 5])
def test_a_table_has_a_row_a_pixel_and_a_named_column_a_feature(image, chunks):
    profile = dm.profile(image.chunk(chunks) if chunks else image, [1], MARGINAL)

    table = dm.feature_table(profile)

    assert (table.shape, table.chunks is None) == ((14 * 13, 12), chunks is None)
    column = table.to_pandas()["opening 1 time 2 red"].to_numpy()
    assert_same_bits(column.reshape(14, 13), profile.sel(scale=1, band="red", time=1))
    assert np.flatnonzero(~table["valid"]).tolist() == [5 * 13 + 6]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"radii": 4}, "must be a list"),
        ({"radii": []}, "from 1 to 256 radii"),
        ({"radii": range(1, 10**12)}, "from 1 to 256 radii"),
        ({"radii": [0]}, "a radius must be"),
        ({"radii": [500], "dims": ("time", "y", "x")}, "a radius of 500 in 3 dimensions"),
        ({"shape": "disc"}, "did you mean 'disk'"),
        ({"connectivity": 1}, "only to reconstruction"),
        ({"reconstruction": True, "order": dm.AlphaTrimmed(0.4)}, "needs a true order"),
        ({"components": 3}, "3 components of 2 bands"),
        ({"features": "label"}, "did you mean 'labels'"),
        ({"tolerance": 1}, "tolerance applies only"),
        ({"features": "labels", "tolerance": float("nan")}, "from 0 up"),
    ],
)
def test_bad_arguments_are_refused(image, arguments, message):
    with pytest.raises(dm.DistmorphError, match=message):
        dm.profile(image, **arguments)


def test_features_need_a_profile(image):
    with pytest.raises(dm.DistmorphError, match="needs a profile"):
        dm.structure_labels(image)
    with pytest.raises(dm.DistmorphError, match="include 0"):
        dm.structure_labels(dm.profile(image, [1], MARGINAL, features="differential"))


@pytest.mark.skipif(not shutil.which(ORFEO), reason="Orfeo ToolBox is not installed")
@pytest.mark.parametrize("shape", ["ball", "cross"])
def test_profiles_and_features_equal_orfeo(data, tmp_path, shape):
    path = data / "rasters/L7_ETMs.tif"

    def orfeo(kind, *more):
        out = tmp_path / f"{kind}.tif"
        sizes = "-radius", "2", "-step", "2", "-size", "3"
        command = ORFEO, "-in", path, "-channel", "4", "-structype", shape, *sizes
        subprocess.run([*command, "-profile", kind, *more, "-out", out], check=True)
        with rasterio.open(out) as file:
            return file.read()

    band = dm.open_image(path, bands=[4], chunks=100).squeeze("band")
    profile = dm.profile(
        band, [2, 4, 6], MARGINAL, shape=shape, reconstruction=True, connectivity=1
    )
    profile = profile.load()

    np.testing.assert_array_equal(profile.sel(scale=[2, 4, 6]), orfeo("opening"))
    np.testing.assert_array_equal(profile.sel(scale=[-2, -4, -6]), orfeo("closing"))
    changes = dm.differential_profile(profile)
    np.testing.assert_array_equal(changes.sel(scale=[4, 6]), orfeo("derivativeopening"))
    np.testing.assert_array_equal(changes.sel(scale=[-4, -6]), orfeo("derivativeclosing"))


def test_a_profiles_scales_may_be_areas_or_lengths():
    image = xr.DataArray([[3, 3, 3, 9, 9, 9, 3, 3, 3, 3, 3, 1, 3, 3, 3]], dims=("y", "x"))
    profile = dm.profile(image, [1, 2], dm.Marginal())
    for small, large, dtype in [(25, 32767, "i2"), (25, 32768, "i4"), (7.5, 15, "f8")]:
        scales = ("scale", [-large, -small, 0, small, large], {"units": "m"})
        found = dm.characteristic_scale(profile.assign_coords(scale=scales))
        assert (found.dtype, found[0, 4], found[0, 11], found[0, 0]) == (dtype, large, -small, 0)
    changes = dm.differential_profile(profile.assign_coords(scale=scales))
    assert changes.scale_label[1] == "closing 7.5 m"
