import json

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
from tests import reference
from tests.strategies import assert_same_bits, cases

MARGINAL = dm.Marginal()
# Every width of level, signed and not, without compiling the kernels for each dtype there is.
DTYPES = ["bool", "u1", "i2", "f4", "i8"]


def iterated(seed, mask, valid, method, connectivity, keys=lambda image: image):
    """Repeat the geodesic dilation or erosion of whole pixels until nothing changes."""
    grow, limit = (max, min) if method == "dilation" else (min, max)
    steps = np.argwhere(ndimage.generate_binary_structure(valid.ndim, connectivity)) - 1

    def members(image):
        table = np.concatenate([keys(image), image], dtype=object)
        return {tuple(p): tuple(table[:, *p].tolist()) for p in np.argwhere(valid).tolist()}

    bounds = members(mask)
    state, before = {p: limit(value, bounds[p]) for p, value in members(seed).items()}, None
    around = {p: [q for q in map(tuple, (p + steps).tolist()) if q in bounds] for p in bounds}
    while state != before:
        before = state
        state = {p: limit(grow(before[q] for q in around[p]), bounds[p]) for p in before}
    result = mask.copy()
    for place, value in state.items():
        result[:, *place] = value[-len(mask) :]
    return result


@pytest.fixture(scope="module")
def landsat(data):
    with rasterio.open(data / "rasters/L7_ETMs.tif") as file:
        return file.read()


@pytest.mark.parametrize("method", ["dilation", "erosion"])
@pytest.mark.parametrize("order", [MARGINAL, dm.Lexicographic()], ids=repr)
@given(cases(DTYPES, bands=(1, 3)), st.integers(1, 3))
def test_filters_equal_iterated_geodesic_steps(order, method, case, connectivity):
    connectivity = min(connectivity, case.valid.ndim)
    pick = reference.marginal if order is MARGINAL else reference.lexicographic
    step, operator = {
        "dilation": ("e", dm.opening_by_reconstruction),
        "erosion": ("d", dm.closing_by_reconstruction),
    }[method]
    seed = reference.chain(step, case.image, case.footprint, pick, case.valid)
    groups = np.s_[:, None] if order is MARGINAL else np.s_[None]
    pairs = zip(seed[groups], case.image[groups], strict=True)
    expected = np.concatenate([iterated(*p, case.valid, method, connectivity) for p in pairs])

    eager = operator(case.masked, case.footprint, order, connectivity, channel_axis=0)
    lazy = operator(case.lazy, case.footprint, order, connectivity, channel_axis=0)

    np.testing.assert_array_equal(eager.data, expected, strict=True)
    assert lazy.chunks[1:] == case.lazy.chunks[1:]
    assert_same_bits(lazy.compute(scheduler="synchronous"), eager)


def test_the_default_order_compares_principal_components(landsat):
    mask, order = landsat[:, 100:130, 200:225], dm.Lexicographic(dm.PCA())
    order.fit(mask, channel_axis=0)
    seed = dm.erosion(mask, dm.disk(3), order, channel_axis=0)
    valid = np.ones(mask.shape[1:], bool)
    expected = iterated(seed, mask, valid, "dilation", 2, lambda x: order.keys(x, channel_axis=0))

    lazy = dm.reconstruction(seed, da.from_array(mask, (2, 7, 9)), channel_axis=0)

    assert (expected != seed).any()
    assert (expected != mask).any()
    assert_same_bits(lazy, expected)
    assert_same_bits(dm.opening_by_reconstruction(mask, dm.disk(3), channel_axis=0), expected)


@pytest.mark.parametrize(
    "order",
    [
        dm.Lexicographic(dm.IHLS()),
        dm.Lexicographic(dm.AlphaModulus(10)),
        dm.Lexicographic(dm.BitMixing()),
        dm.Lexicographic(dm.Weighted([1, -1, 0])),
        dm.AdaptivePriority(beta=1),
    ],
    ids=repr,
)
def test_other_total_orders_agree_with_their_own_dilation(order):
    mask = np.random.default_rng(0).choice(np.uint8([0, 3, 8, 90, 255]), (3, 14, 15))
    order.fit(mask, channel_axis=0)
    expected, before = dm.erosion(mask, dm.disk(2), order, channel_axis=0), None
    while not np.array_equal(expected, before):
        before = expected
        pair = np.stack([dm.dilation(before, dm.square(3), order, channel_axis=0), mask], axis=-1)
        expected = dm.erosion(pair, np.ones((1, 1, 3)), order, channel_axis=0)[..., 0]

    lazy = da.from_array(mask, (3, 4, 6))
    assert_same_bits(
        dm.opening_by_reconstruction(lazy, dm.disk(2), order, channel_axis=0), expected
    )


@pytest.mark.parametrize("connectivity", [1, 2])
@pytest.mark.parametrize("method", ["dilation", "erosion"])
def test_real_bands_equal_scikit_image(landsat, method, connectivity):
    masks = landsat[2:4]
    scipy_filter = ndimage.grey_erosion if method == "dilation" else ndimage.grey_dilation
    seeds = scipy_filter(masks, footprint=dm.disk(8)[None])
    neighbours = ndimage.generate_binary_structure(2, connectivity)
    pairs = zip(seeds, masks, strict=True)
    expected = np.uint8([morphology.reconstruction(*p, method, neighbours) for p in pairs])

    for mask in masks, da.from_array(masks, (1, 53, 71)):
        result = dm.reconstruction(seeds, mask, method, MARGINAL, connectivity, channel_axis=0)
        assert_same_bits(result, expected)


@pytest.mark.parametrize("chunks", [-1, 1, 2])
def test_nan_is_a_barrier_whatever_the_seed_holds_there(chunks):
    mask = da.from_array(np.float32([[5, 5, np.nan, 5, 5]]), chunks)
    for seed in np.float32([[[4, 0, 9, 1, 0]], [[4, 0, np.nan, 1, 0]]]):
        result = dm.reconstruction(seed, mask, order=MARGINAL)
        assert_same_bits(result, np.float32([[4, 4, np.nan, 1, 1]]))


@pytest.mark.parametrize("order", [None, MARGINAL], ids=repr)
def test_a_constant_image_is_unchanged(order):
    image = da.full((2, 9, 9), 7, dtype="u1", chunks=4)
    assert_same_bits(dm.closing_by_reconstruction(image, dm.disk(1), order, channel_axis=0), image)


def test_an_image_without_valid_pixels_is_unchanged():
    image = da.full((9, 9), np.nan, dtype="f4", chunks=2)
    assert_same_bits(dm.opening_by_reconstruction(image, dm.disk(1), MARGINAL), image)


def test_each_date_is_reconstructed_alone_and_the_labels_come_through():
    pixels = np.random.default_rng(0).integers(0, 9, (12, 3, 11, 2), "u1")
    image = xr.DataArray(pixels, {"band": ["red", "nir"]}, ("y", "time", "x", "band"))
    image = image.assign_attrs(_FillValue=0).chunk(y=5, x=4, time=2)

    result = dm.opening_by_reconstruction(image, dm.cross(2), MARGINAL, connectivity=1)

    for time in range(3):
        alone = dm.opening_by_reconstruction(image.isel(time=time).load(), dm.cross(2), MARGINAL, 1)
        xr.testing.assert_identical(result.isel(time=time), alone)
    (step,) = json.loads(result.attrs["distmorph"])["steps"]
    assert step["arguments"] == {"footprint": "cross:2", "connectivity": 1}
    assert (result.dims, result.attrs["_FillValue"]) == (image.dims, 0)


@pytest.mark.parametrize("seed", range(3))
def test_a_leveling_steps_only_where_the_image_does(seed):
    image = np.random.default_rng(seed).integers(0, 50, (20, 20), "u1")
    marker = ndimage.median_filter(image, 5)
    cut = morphology.reconstruction(np.minimum(marker, image), image)
    expected = morphology.reconstruction(np.maximum(marker, cut), cut, "erosion")

    result = dm.leveling(da.from_array(image, 7), marker, MARGINAL).compute()

    assert_same_bits(result, expected.astype("u1"))
    assert (result != image).mean() > 0.2
    # Meyer's criterion.
    assert (result >= np.minimum(image, ndimage.grey_dilation(result, 3))).all()
    assert (result <= np.maximum(image, ndimage.grey_erosion(result, 3))).all()


ONES = np.ones((4, 4), "f4")
LABELLED = xr.DataArray(ONES, {"x": range(4)}, ("y", "x"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": ONES + np.eye(4, dtype="f4")}, "seed lies above the mask"),
        ({"seed": da.from_array(ONES * 0, 2), "method": "erosion"}, "seed lies below the mask"),
        ({"seed": ONES * np.nan}, "NaN or masked at pixels that are valid"),
        ({"seed": ONES[:3]}, r"shape \(1, 3, 4\)"),
        ({"seed": ONES.astype("f8")}, "float64 and the other image float32"),
        ({"seed": LABELLED[:, ::-1], "mask": LABELLED}, "differ in their 'x' coordinates"),
        ({"method": "dilate"}, "did you mean 'dilation'"),
        ({"connectivity": 8}, "from 1 to 2, not 8"),
        ({"order": dm.AlphaTrimmed()}, "choose from: .*lexicographic.*marginal"),
        (dict.fromkeys(["seed", "mask"], da.ones((10**5, 10**5), chunks=-1)), "smaller chunks"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(dm.DistmorphError, match=message):
        np.asarray(dm.reconstruction(**{"seed": ONES, "mask": ONES, "order": MARGINAL, **changes}))
