import json

import dask
import dask.array as da
import numpy as np
import pytest
import rasterio
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import morphology

import distmorph as dm
from tests.strategies import assert_same_bits, cases

MARGINAL = dm.Marginal()
# Every width of level, signed and not, without compiling the kernels for each dtype there is.
DTYPES = ["bool", "u1", "i2", "f4", "i8"]
FILTERS = ["area_opening", "area_closing", "diameter_opening", "diameter_closing"]


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def opened(ranks, valid, connectivity, attribute, threshold):
    """Label the image at each level in turn, and keep the regions that are large enough."""
    neighbours, result = ndimage.generate_binary_structure(valid.ndim, connectivity), ranks.copy()
    islands, count = ndimage.label(valid, neighbours)
    for island in range(1, count + 1):
        result[islands == island] = ranks[islands == island].min()
    for level in np.unique(ranks[valid]):
        regions, _ = ndimage.label(valid & (ranks >= level), neighbours)
        sizes = np.bincount(regions.ravel())[1:]
        if attribute == "diameter":
            sizes = [max(s.stop - s.start for s in box) for box in ndimage.find_objects(regions)]
        result[np.append(False, np.array(sizes) >= threshold)[regions]] = level
    return result


def filled(ranks, valid, connectivity):
    """Fill the holes of the image at each level in turn, with invalid pixels as the outside."""
    neighbours, result = ndimage.generate_binary_structure(valid.ndim, connectivity), ranks.copy()
    outside = np.pad(~valid, 1, constant_values=True)
    for level in np.unique(ranks[valid])[::-1]:
        low = np.pad(ranks <= level, 1)
        drained = ndimage.binary_propagation(outside, neighbours, low | outside)
        result[valid & drained[(slice(1, -1),) * valid.ndim]] = level
    return result


def through_ranks(function, case, order, *arguments, upside_down=False):
    """Apply a function of one band of ranks, by band or to whole pixels in lexicographic order."""
    results = []
    for bands in case.image[:, None] if order is MARGINAL else [case.image]:
        pixels = bands.reshape(len(bands), -1)
        keys = list(zip(*pixels.tolist(), *(~np.signbit(pixels)).tolist(), strict=True))
        holders = {key: place for place, key in enumerate(keys)}
        ordered = sorted(holders, reverse=upside_down)
        palette = pixels[:, [holders[key] for key in ordered]]
        ranks = np.reshape([ordered.index(key) for key in keys], case.valid.shape)
        results.append(palette[:, function(ranks, case.valid, *arguments)])
    return np.concatenate(results)


@pytest.mark.parametrize("attribute", ["area", "diameter"])
@pytest.mark.parametrize("order", [MARGINAL, dm.Lexicographic()], ids=repr)
@given(
    cases(DTYPES, bands=(1, 2)),
    st.integers(1, 3),
    st.sets(st.sampled_from([1, 2, 3, 5, 12, 10**12]), min_size=1, max_size=2).map(sorted),
)
def test_a_profile_equals_labelling_each_level(order, attribute, case, connectivity, thresholds):
    connectivity = min(connectivity, case.valid.ndim)
    openings, closings = (
        [
            through_ranks(opened, case, order, connectivity, attribute, each, upside_down=closing)
            for each in thresholds
        ]
        for closing in (False, True)
    )
    options = {"attribute": attribute, "connectivity": connectivity, "channel_axis": 0}

    for image in case.masked, case.lazy:
        result = dm.attribute_profile(image, thresholds, order, **options)
        assert_same_bits(result, [*closings[::-1], case.image, *openings])


@pytest.mark.parametrize("order", [MARGINAL, dm.Lexicographic()], ids=repr)
@given(cases(DTYPES, bands=(1, 2)), st.integers(1, 3))
def test_holes_are_filled_as_at_each_level(order, case, connectivity):
    connectivity = min(connectivity, case.valid.ndim)
    expected = through_ranks(filled, case, order, connectivity)
    for image in case.masked, case.lazy:
        assert_same_bits(dm.fill_holes(image, order, connectivity, channel_axis=0), expected)


def spiral(side=33):
    """A path one pixel wide that winds to the middle, rising and falling as it goes."""
    path = np.zeros((side, side), bool)
    for ring in range(0, side // 2 + 1, 2):
        path[ring : side - ring, ring : side - ring] = True
        path[ring + 1 : side - ring - 1, ring + 1 : side - ring - 1] = False
    for ring in range(0, side // 2 - 1, 2):
        path[ring + 1, ring], path[ring + 2, ring + 1] = False, True
    assert ndimage.label(path)[1] == 1
    return (path * np.random.default_rng(0).integers(100, 200, path.shape)).astype("u1")


NOISE = np.random.default_rng(0).integers(0, 255, (40, 37), "u1")
HARD = {
    "spiral": (spiral(), (4, 5), [9, 30, 400]),
    "noise merged in three stages": (NOISE, (4, 4), [9, 30, 600]),
    "one-pixel chunks": (NOISE[:7, :8], 1, [3, 7]),
    "rows": (NOISE[:20], (1, -1), [5, 30]),
    "constant": (np.full((9, 9), 7, "u1"), 4, [2, 9]),
    "checkerboard": (np.indices((9, 9)).sum(axis=0).astype("u1") % 2, 2, [2, 9]),
    "volume": (NOISE[:, :25].reshape(10, 10, 10), (3, 4, 4), [4, 9]),
}


@pytest.mark.parametrize("connectivity", [1, 2])
@pytest.mark.parametrize("attribute", ["area", "diameter"])
@pytest.mark.parametrize(("image", "chunks", "thresholds"), HARD.values(), ids=HARD)
def test_hard_images_equal_scikit_image(image, chunks, thresholds, attribute, connectivity):
    # scikit-image returns 0 when the whole image is under the threshold.
    thresholds = [each for each in thresholds if attribute == "area" or each <= max(image.shape)]
    openings, closings = (
        [getattr(morphology, f"{attribute}_{side}")(image, t, connectivity) for t in thresholds]
        for side in ("opening", "closing")
    )
    options = {"attribute": attribute, "connectivity": connectivity, "channel_axis": None}
    result = dm.attribute_profile(da.from_array(image, chunks), thresholds, **options)
    assert_same_bits(result, [*closings[::-1], image, *openings])


@pytest.mark.parametrize("dtype", ["u1", "f4"])
@pytest.mark.parametrize(("image", "chunks", "_"), HARD.values(), ids=HARD)
def test_hard_images_are_filled_as_scikit_image_does(image, chunks, _, dtype):
    image, neighbours = image.astype(dtype), ndimage.generate_binary_structure(image.ndim, 1)
    seed = image.copy()
    seed[(slice(1, -1),) * image.ndim] = image.max()
    expected = morphology.reconstruction(seed, image, "erosion", neighbours).astype(dtype)
    assert_same_bits(dm.fill_holes(da.from_array(image, chunks), channel_axis=None), expected)


def test_a_chunk_that_lies_wholly_in_a_hole_or_a_peak_takes_a_value_from_outside_it():
    pit = np.pad(NOISE[:9, :9].astype("f4"), 3, constant_values=300)
    assert_same_bits(dm.fill_holes(da.from_array(pit, 3)), np.full_like(pit, 300))
    assert_same_bits(dm.area_opening(da.from_array(-pit, 3), 82), np.full_like(pit, -300))


def test_masks_equal_scipy_and_scikit_image():
    mask = NOISE > 110
    lazy = da.from_array(mask, 9)
    assert_same_bits(dm.fill_holes(lazy), ndimage.binary_fill_holes(mask))
    assert_same_bits(dm.area_opening(lazy, 6), morphology.area_opening(mask.view("u1"), 6) > 0)


@pytest.mark.parametrize("name", FILTERS)
def test_a_real_band_equals_scikit_image(data, name):
    with rasterio.open(data / "rasters/L7_ETMs.tif") as file:
        band = file.read(4)[:200, :200]
    expected = getattr(morphology, name)(band, 40)
    assert (expected != band).mean() > 0.1
    for image in band, da.from_array(band, (53, 71)):
        assert_same_bits(getattr(dm, name)(image, 40), expected)


@pytest.mark.parametrize("name", FILTERS)
def test_an_image_or_island_under_the_threshold_becomes_flat(name):
    image = np.float32([[3, 5, 4, np.nan, 8, 6, 7]])
    left, right = (3, 6) if name.endswith("opening") else (5, 8)
    for chunks in 1, 2, -1:
        result = getattr(dm, name)(da.from_array(image, chunks), 10**9)
        assert_same_bits(result, np.float32([[left] * 3 + [np.nan] + [right] * 3]))


def test_a_threshold_of_millions_is_met_to_the_pixel():
    image = np.pad(np.full((1500, 1400), 9, "u1"), 20, constant_values=2)
    profile = dm.attribute_profile(da.from_array(image, 500), [2_100_000, 2_100_001])
    assert profile[3:].max(axis=(1, 2)).compute().tolist() == [9, 2]


def test_the_default_order_compares_principal_components():
    image = np.random.default_rng(0).integers(0, 255, (3, 20, 20), "u1")
    keys = dm.Lexicographic(dm.PCA()).keys(image, channel_axis=0)
    by_rank = np.argsort(keys[0].ravel())
    ranks = morphology.area_opening(np.argsort(by_rank).reshape(20, 20), 15)
    result = dm.area_opening(da.from_array(image, (2, 7, 6)), 15, channel_axis=0)
    assert_same_bits(result, image.reshape(3, -1)[:, by_rank[ranks]])


@pytest.fixture
def scene():
    pixels = np.random.default_rng(0).integers(1, 99, (2, 3, 16, 16), "u1")
    return xr.DataArray(pixels, {"band": ["r", "g", "b"]}, ("time", "band", "y", "x")).chunk(7)


def test_a_profile_is_labelled_by_its_thresholds(scene):
    profile = dm.attribute_profile(scene, [100_000, 4, 4], MARGINAL)

    assert profile.scale.values.tolist() == [-100_000, -4, 0, 4, 100_000]
    assert profile.chunksizes["y"] == scene.chunksizes["y"]
    assert_same_bits(profile.sel(scale=-4, time=1), dm.area_closing(scene[1], 4, MARGINAL))
    (step,) = json.loads(profile.attrs["distmorph"])["steps"]
    assert step["arguments"] == {"thresholds": [4, 100_000], "attribute": "area", "connectivity": 1}
    columns = dm.feature_table(profile.isel(time=0)).feature.values
    assert len(columns) == 15
    assert columns[-1] == "opening 100000 b"


def test_components_and_features_equal_their_own_functions(scene):
    thresholds = [4, 100_000]
    profile = dm.attribute_profile(dm.PCA(2).transform(scene), thresholds, MARGINAL).compute()
    scales = dm.attribute_profile(
        scene, thresholds, MARGINAL, components=2, features="characteristic", tolerance=1
    ).compute()
    assert_same_bits(scales, dm.characteristic_scale(profile, 1))
    assert scales.max() == 100_000


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (dm.area_opening, {"area_threshold": 0}, "area_threshold, in pixels, must be a whole"),
        (dm.area_closing, {"area_threshold": 2.5}, "not 2.5"),
        (dm.diameter_opening, {"diameter_threshold": dm.disk(1)}, "diameter_threshold"),
        (dm.area_opening, {"area_threshold": 5, "connectivity": 4}, "from 1 to 2, not 4"),
        (dm.fill_holes, {"order": dm.AlphaTrimmed()}, "fill_holes needs a true order"),
        (dm.attribute_profile, {"thresholds": 5}, "must be a list"),
        (dm.attribute_profile, {"thresholds": []}, "from 1 to 256"),
        (dm.attribute_profile, {"thresholds": [5, -1]}, "a threshold, in pixels"),
        (dm.attribute_profile, {"thresholds": [5], "attribute": "aera"}, "did you mean 'area'"),
        (
            dm.attribute_profile,
            {"thresholds": [5], "components": 2, "order": dm.AlphaTrimmed()},
            "needs a true order",
        ),
    ],
)
def test_bad_input_is_refused_before_any_pixel_is_read(function, arguments, message):
    unreadable = da.ones((3, 4, 4)).map_blocks(lambda block: 1 / 0, meta=np.empty((0, 0, 0)))
    with pytest.raises(dm.DistmorphError, match=message):
        function(unreadable, channel_axis=0, **arguments)
