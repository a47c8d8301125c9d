"""Hold every order to what it declares, and show where a law fails."""

import json
import operator

import numpy as np
import pytest
import scipy.ndimage
import skimage.morphology
from hypothesis import given, settings

import distmorph as dm
from distmorph.catalogue import orders as catalogue
from distmorph.core.block import Block
from tests.orders.catalogue import BY_SCAN_ORDER, ORDERS, each_order, fitted, speckle
from tests.strategies import assert_same_bits, cases

BANDS = {"channel_axis": 0}
briefly = settings(max_examples=max(settings().max_examples // 5, 1))
# MNF has nothing to fit to without two valid neighbours.
images = cases(dtypes=["u1"], ndims=(1, 2), bands=(3,)).filter(
    lambda case: (case.valid[..., 1:] & case.valid[..., :-1]).any()
)
true_orders = each_order(lambda name, order: order.is_total or name == "marginal")
pseudo_orders = each_order(lambda name, order: order.keeps_spectra and not order.is_total)


def with_origin(footprint):
    """A pixel whose window is empty keeps its value, which no law allows for."""
    footprint = footprint.copy()
    footprint[*np.array(footprint.shape) // 2] = True
    return footprint


def spectra(image):
    return set(map(tuple, np.asarray(image).reshape(len(image), -1).T.tolist()))


def is_below(low, high, order):
    """Tell whether no valid pixel of `low` is above that of `high`, without using any filter."""
    valid = ~np.ma.getmaskarray(low).any(axis=0)
    low, high = (np.ma.getdata(image)[:, valid] for image in (low, high))
    if isinstance(order, dm.Marginal):
        return bool((low <= high).all())
    return all(map(operator.le, sort_keys(low, order), sort_keys(high, order)))


def sort_keys(pixels, order):
    """Return a tuple for each pixel of (band, n), which Python compares as a total order does."""
    columns = order.columns(Block(pixels, None, tuple(range(len(pixels)))))
    return list(zip(*(column.tolist() for column in columns), strict=True))


def test_the_catalogue_holds_every_registered_order_and_space():
    used = {type(part) for order in ORDERS.values() for part in order.walk()}
    used.add(dm.NonFlat)  # which is tied to one footprint, and so has a test of its own
    registered = {*catalogue.ORDERS, *catalogue.SPACES}
    assert used == registered
    public = [getattr(dm, name) for name in dm.__all__]
    assert registered == {kind for kind in public if hasattr(kind, "fit")}


@true_orders
@briefly
@given(images)
def test_openings_and_closings_are_idempotent(name, case):
    order, footprint = fitted(name, case.masked), with_origin(case.footprint)
    for apply in (dm.opening, dm.closing):
        once = apply(case.masked, footprint, order, **BANDS)
        assert_same_bits(apply(once, footprint, order, **BANDS).data, once.data)


@true_orders
@briefly
@given(images)
def test_erosion_and_dilation_are_adjoint(name, case):
    order, footprint, f = fitted(name, case.masked), with_origin(case.footprint), case.masked
    dilated = dm.dilation(f, footprint, order, **BANDS)
    dented, place = dilated.copy(), np.argwhere(case.valid)[-1]
    dented[:, *place] = f[:, *place]
    assert is_below(f, dilated, order)
    assert is_below(dilated, f, order) == np.ma.allequal(dilated, f)
    for g in (dilated, dented, f, dm.dilation(dilated, footprint, order, **BANDS)):
        eroded = dm.erosion(g, footprint, order, **BANDS)
        assert is_below(dilated, g, order) == is_below(f, eroded, order)


@each_order(lambda name, order: order.is_total)
def test_total_orders_reconstruct(name):
    # Flat squares of 3 × 3 survive the erosion, and some of the specks beside them come back.
    image = speckle()
    image[:, :, :6] = speckle(4)[:, :, :2].repeat(3, axis=1).repeat(3, axis=2)
    order = fitted(name, image)
    pixels = image.reshape(3, -1)
    keys = sort_keys(pixels, order)
    ranks = np.reshape([sorted(keys).index(key) for key in keys], image.shape[1:])
    eroded = scipy.ndimage.minimum_filter(ranks, 3, mode="nearest")
    rebuilt = skimage.morphology.reconstruction(eroded, ranks).astype(int)
    assert (eroded != rebuilt).any()
    assert (rebuilt != ranks).any()
    expected = pixels[:, np.argsort(ranks, axis=None)[rebuilt]]
    assert_same_bits(dm.opening_by_reconstruction(image, dm.square(3), order, **BANDS), expected)


@pseudo_orders
def test_other_orders_have_an_opening_or_closing_that_is_not_idempotent(name):
    order = fitted(name, speckle())

    def moves_again(apply):
        once = apply(speckle(), dm.square(3), order, **BANDS)
        return (apply(once, dm.square(3), order, **BANDS) != once).any()

    assert moves_again(dm.opening) or moves_again(dm.closing)
    with pytest.raises(dm.DistmorphError, match="true order"):
        dm.opening_by_reconstruction(speckle(), dm.square(3), order, **BANDS)


@briefly
@given(images)
def test_non_flat_openings_are_idempotent_and_below_the_image(case):
    footprint, image = with_origin(case.footprint), case.masked
    order = dm.NonFlat(np.arange(footprint.size).reshape(footprint.shape) % 5 - 2)
    once = dm.opening(image, footprint, order, **BANDS)
    assert np.ma.allequal(dm.opening(once, footprint, order, **BANDS), once)
    assert (once <= image).all()
    assert (image <= dm.closing(image, footprint, order, **BANDS)).all()


def test_ties_by_position_and_markers_rank_two_colours_both_ways():
    pair = np.array([[[5, 5]], [[1, 2]]], "u1")
    for order in (ORDERS["ties-by-position"], dm.Lexicographic(dm.Marker(np.array([[1, 0]])))):
        assert (dm.dilation(pair, dm.square(3), order, **BANDS)[1] == 1).all()
        assert (dm.dilation(pair[..., ::-1], dm.square(3), order, **BANDS)[1] == 2).all()


@each_order(
    lambda name, order: (
        order.keeps_spectra and type(order) is not dm.Lexicographic and not order.is_total
    )
)
def test_orders_that_judge_a_window_break_the_adjunction(name):
    # With g = dilation(f), the adjunction says that f is below its closing.
    order = fitted(name, speckle())
    pairs = np.stack([speckle(), dm.closing(speckle(), dm.square(3), order, **BANDS)], axis=1)
    lesser = dm.erosion(pairs, np.ones((3, 1, 1)), order, **BANDS)[:, 0]
    assert (lesser != speckle()).any()


@each_order(lambda name, order: order.keeps_spectra)
@briefly
@given(images)
def test_no_new_vectors(name, case):
    order = fitted(name, case.masked)
    for apply in (dm.opening, dm.dilation):
        result = apply(case.masked, case.footprint, order, **BANDS).data
        assert spectra(result[:, case.valid]) <= spectra(case.image[:, case.valid])
        assert_same_bits(result[:, ~case.valid], case.image[:, ~case.valid])


@each_order(lambda name, order: not order.keeps_spectra)
def test_the_others_make_new_vectors(name):
    red_and_green = np.array([[[200, 0]], [[0, 200]], [[0, 0]]], "u1")
    result = dm.dilation(red_and_green, dm.square(3), ORDERS[name], **BANDS)
    assert spectra(result) - spectra(red_and_green)


@each_order()
@briefly
@given(images)
def test_chunks_never_show(name, case):
    order = fitted(name, case.masked)
    assert fitted(name, case.lazy).to_dict() == order.to_dict()
    lazy = dm.closing(case.lazy, case.footprint, order, **BANDS).compute(scheduler="sync")
    assert_same_bits(lazy.data, dm.closing(case.masked, case.footprint, order, **BANDS).data)


@each_order()
@briefly
@given(images)
def test_what_invalid_pixels_hold_does_not_matter(name, case):
    other = np.ma.masked_array(np.where(case.valid, case.image, 255 - case.image), case.masked.mask)
    first, second = (
        dm.opening(image, case.footprint, ORDERS[name], **BANDS).data[:, case.valid]
        for image in (case.masked, other)
    )
    assert_same_bits(first, second)


@each_order()
def test_scan_order_shows_only_where_the_docs_say(name):
    order, footprint = fitted(name, speckle()), np.tri(3)
    result = dm.closing(speckle(), footprint, order, **BANDS)
    flipped = dm.closing(np.flip(speckle(), (1, 2)), np.flip(footprint), order, **BANDS)
    assert (np.flip(flipped, (1, 2)) != result).any() == (name in BY_SCAN_ORDER)


@each_order()
def test_a_saved_order_gives_the_same_bits(name, tmp_path):
    order, unseen = fitted(name, speckle()), speckle(13) * 2
    order.save(tmp_path / "order.json")
    loaded = dm.load_order(tmp_path / "order.json")
    assert loaded.is_fitted
    assert (loaded.is_total, loaded.keeps_spectra) == (order.is_total, order.keeps_spectra)
    assert json.dumps(loaded.to_dict(), allow_nan=False) == json.dumps(order.to_dict())
    results = (dm.opening(unseen, dm.disk(1), each, **BANDS) for each in (order, loaded))
    assert_same_bits(*results)


@each_order()
def test_a_constant_image_stays_as_it_is(name):
    image = np.full((3, 4, 5), 7, "u1")
    assert_same_bits(dm.closing(image, dm.square(3), ORDERS[name], **BANDS), image)


@each_order(lambda name, order: name != "bit-mixing")
@pytest.mark.filterwarnings("error")
def test_infinities_and_nan_make_no_new_nan(name):
    image = speckle().astype("f4")
    order = fitted(name, image)
    image[0, 2, 2], image[1, 2, 3], image[:, 7, 7], image[2, 9, 1] = np.inf, -np.inf, 3e38, np.nan
    result = dm.closing(image, dm.square(3), order, **BANDS)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(image))
    if order.keeps_spectra:
        assert spectra(np.nan_to_num(result, nan=-1)) <= spectra(np.nan_to_num(image, nan=-1))


@pytest.mark.parametrize("apply", [dm.opening, dm.opening_by_reconstruction])
def test_a_valid_infinity_is_never_swapped_with_an_invalid_nan(apply):
    image = np.float32([[[np.inf, np.nan, 1, np.nan, np.inf]], [[1, 1, 1, np.inf, np.nan]]])
    assert_same_bits(apply(image, dm.square(1), dm.Lexicographic(), **BANDS), image)
