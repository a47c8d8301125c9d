"""`label`, `sieve` and `majority`, against scikit-image, SciPy, GDAL and plain Python."""

import dask
import dask.array as da
import numpy as np
import pytest
import rasterio.features
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import measure
from skimage.filters import rank

import distmorph as dm
from tests.operators import slow_classes as slow
from tests.strategies import assert_same_bits, cases

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
seeds = st.integers(0, 2**32)


@pytest.fixture(autouse=True, scope="module")
def _one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def whole_and_chunked(operator, case, *arguments):
    """Return the result's one band, which must have the same bits in chunks."""
    whole = operator(case.masked, *arguments, channel_axis=0)
    assert_same_bits(operator(case.lazy, *arguments, channel_axis=0).compute().data, whole.data)
    np.testing.assert_array_equal(whole.mask[0], ~case.valid)
    return whole.data[0]


def patchy_map(seed):
    """Return a map with regions of many sizes, its validity, and uneven chunks."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 40, 2)
    smooth = ndimage.gaussian_filter(rng.random(shape), rng.choice([0, 0.7, 1.5]))
    image = np.digitize(smooth, np.quantile(smooth, np.sort(rng.random(rng.integers(1, 9)))))
    cuts = (np.unique([0, *rng.integers(0, side, rng.integers(0, 7)), side]) for side in shape)
    chunks = tuple(tuple(np.diff(edges).tolist()) for edges in cuts)
    return image.astype("uint8"), rng.random(shape) < rng.choice([0.8, 1]), chunks


def spiral(side):
    image = np.zeros((side, side), "uint8")
    for ring in range(0, side // 2, 2):
        image[ring, max(ring - 2, 0) : side - ring] = image[ring : side - ring, -ring - 1] = 1
        image[-ring - 1, ring : side - ring] = image[ring + 2 : side - ring, ring] = 1
    return image


def checkerboard_with_a_patch(side):
    """Every square's pointers lead up and then left, across all chunks, to the patch."""
    image = (np.indices((side, side)).sum(axis=0) % 2).astype("uint8")
    image[0, :3] = 2
    return image


HARD = {
    "spiral": spiral(13),
    "constant": np.full((13, 13), 4, "uint8"),
    "checkerboard": (np.indices((13, 13)).sum(axis=0) % 2).astype("uint8"),
    "checkerboard with a patch": checkerboard_with_a_patch(13),
}


@given(cases(bands=(1,)), st.data())
def test_label_equals_scikit_image_on_any_dtype_and_axes(case, data):
    image = case.image[0]
    connectivity = data.draw(st.integers(1, image.ndim))
    background = data.draw(st.sampled_from([None, image.flat[0], 0]))
    expected = slow.label(image, case.valid & (image != background), connectivity)
    actual = whole_and_chunked(dm.label, case, background, connectivity)
    assert_same_bits(actual, expected.astype("int32"))


@given(seeds, st.sampled_from([1, 2]))
def test_label_equals_scikit_image_and_scipy_in_uneven_chunks(seed, connectivity):
    image, _, chunks = patchy_map(seed)
    lazy, structure = (
        da.from_array(image, chunks),
        ndimage.generate_binary_structure(2, connectivity),
    )
    expected = measure.label(image, connectivity=connectivity)
    np.testing.assert_array_equal(dm.label(lazy, 0, connectivity), expected)
    of_mask, _ = ndimage.label(image % 2, structure)
    np.testing.assert_array_equal(dm.label(lazy % 2 == 1, 0, connectivity), of_mask)


@given(cases(bands=(1,)), st.sampled_from([1, 2, 3, 5, 12, 10**7]), st.data())
def test_sieve_follows_its_rule_on_any_dtype_and_axes(case, size, data):
    connectivity = data.draw(st.integers(1, case.valid.ndim))
    expected = slow.sieve(case.image[0], case.valid, size, connectivity)
    actual = whole_and_chunked(dm.sieve, case, size, connectivity)
    np.testing.assert_array_equal(actual, expected, strict=True)


@given(seeds, st.sampled_from([1, 2]), st.sampled_from([2, 3, 6, 20, 100]))
def test_sieve_equals_gdal_in_uneven_chunks(seed, connectivity, size):
    image, valid, chunks = patchy_map(seed)
    size = min(size, image.size - 1)
    expected = rasterio.features.sieve(image, size, mask=valid, connectivity=4 * connectivity)
    image, expected = (np.where(valid, each, 99) for each in (image, expected))
    for each in image, da.from_array(image, chunks):
        np.testing.assert_array_equal(dm.sieve(each, size, connectivity, nodata=99), expected)


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize(("chunks", "connectivity"), [(1, 1), (3, 1), (3, 2), ((13, 2), 2)])
def test_regions_that_cross_every_chunk(name, chunks, connectivity):
    image, lazy = HARD[name], da.from_array(HARD[name], chunks)
    expected = measure.label(image, background=-1, connectivity=connectivity)
    np.testing.assert_array_equal(dm.label(lazy, -1, connectivity), expected)
    for size in (3, 80) if chunks != 1 else (3,):
        expected = rasterio.features.sieve(image, size, connectivity=4 * connectivity)
        np.testing.assert_array_equal(dm.sieve(lazy, size, connectivity), expected)


@given(cases(bands=(1,)))
def test_majority_follows_its_rule_on_any_dtype_and_axes(case):
    expected = slow.majority(case.image[0], case.valid, case.footprint)
    actual = whole_and_chunked(dm.majority, case, case.footprint)
    np.testing.assert_array_equal(actual, expected, strict=True)


@pytest.mark.parametrize(
    ("shape", "window"), [((800,), (20,)), ((30, 27), (4, 5)), ((9, 10, 9), (3, 2, 3))]
)
def test_majority_of_hundreds_of_classes(shape, window):
    rng = np.random.default_rng(0)
    common, rare = rng.integers(-4, 0, shape), rng.integers(0, 9999, shape)
    image = np.where(rng.random(shape) < 0.5, common, rare)
    valid, footprint = rng.random(shape) < 0.9, rng.random(window) < 0.8
    actual = dm.majority(np.ma.masked_array(image, ~valid), footprint, channel_axis=None)
    np.testing.assert_array_equal(actual.data, slow.majority(image, valid, footprint))


@pytest.mark.parametrize(("classes", "radius"), [(9, 2), (9, 9), (200, 9), (3, 103)])
def test_majority_equals_scikit_image_but_for_ties_with_the_centre(classes, radius):
    image = np.random.default_rng(0).integers(0, classes, (70, 90)).astype("uint8")
    votes = rank.windowed_histogram(image, dm.disk(radius))
    own = np.take_along_axis(votes, image[..., None], 2)[..., 0]
    expected = np.where(own == votes.max(axis=2), image, rank.majority(image, dm.disk(radius)))
    np.testing.assert_array_equal(dm.majority(image, dm.disk(radius)), expected)


OPERATORS = {
    "label": lambda image: dm.label(image),
    "sieve": lambda image: dm.sieve(image, 4),
    "majority": lambda image: dm.majority(image, dm.disk(1)),
}


@pytest.mark.parametrize("name", OPERATORS)
def test_each_date_is_a_map_of_its_own_and_nan_is_invalid(name):
    maps = np.random.default_rng(0).choice([0, 1, 2, np.nan], (3, 9, 11))
    stack = xr.DataArray(maps, dims=("time", "y", "x")).chunk(time=2, y=4, x=5)
    expected = [OPERATORS[name](np.ma.masked_invalid(each)).data for each in maps]
    assert_same_bits(OPERATORS[name](stack), np.stack(expected))


@pytest.mark.parametrize("name", OPERATORS)
def test_several_bands_are_refused(name):
    with pytest.raises(dm.DistmorphError, match=f"{name} takes one band.* has 3; pick one"):
        OPERATORS[name](xr.DataArray(da.zeros((3, 4, 4)), dims=("band", "y", "x")))


@pytest.mark.parametrize("size", [0, -3, 2.5, "many", None, True, np.nan])
def test_a_bad_size_is_refused(size):
    with pytest.raises(dm.DistmorphError, match="size"):
        dm.sieve(HARD["spiral"], size)


def test_a_bad_background_or_connectivity_is_refused():
    with pytest.raises(dm.DistmorphError, match="background must be a number"):
        dm.label(HARD["spiral"], "water")
    with pytest.raises(dm.DistmorphError, match=r"connectivity.* from 1 to 2, not 8"):
        dm.sieve(HARD["spiral"], 5, 8)


def test_labels_widen_with_the_image():
    assert dm.label(da.zeros((2**15, 2**16 - 1), dtype="uint8", chunks=2**14)).dtype == "int32"
    assert dm.label(da.zeros((2**15, 2**16), dtype="uint8", chunks=2**14)).dtype == "int64"
