"""Orders and spaces in files, and the settings that they refuse."""

import json
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import distmorph as dm
from distmorph.core.fittable import Fittable
from distmorph.core.plain import to_plain
from distmorph.orders.order import Order
from distmorph.spaces import census
from distmorph.syntax.arguments import build_fittable
from tests.orders.catalogue import ORDERS, each_order, fitted, speckle
from tests.strategies import assert_same_bits

SAMPLES = Path(__file__).parents[1] / "formats" / "orders"


@each_order(lambda name, order: not order.is_fitted)
def test_a_sample_of_each_fitted_kind_still_loads_and_is_still_what_a_fit_gives(name):
    loaded, order = dm.load_order(SAMPLES / f"{name}-v1.json"), fitted(name, speckle(4))
    assert loaded.to_dict() == order.to_dict()
    results = (dm.opening(speckle(), dm.disk(1), each, channel_axis=0) for each in (loaded, order))
    assert_same_bits(*results)


@each_order()
def test_a_workflow_file_can_spell_it(name):
    def spell(component):
        arguments = component.to_dict()["arguments"] | {
            key: spell(value)
            for key, value in component.arguments.items()
            if isinstance(value, Fittable)
        }
        return {component.kind(): to_plain(arguments)}

    built = build_fittable(Order, json.loads(json.dumps(spell(ORDERS[name]))), Path())
    assert built.to_dict() == ORDERS[name].to_dict()


def unreadable(dtype="u1", bands=3):
    def fail(block):
        raise AssertionError("pixels were read before the refusal")

    return da.zeros((bands, 12, 12), dtype=dtype).map_blocks(fail, meta=np.empty((0,) * 3, dtype))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dm.IHLS(120), "in turns, must be a number from 0 to 1"),
        (lambda: dm.YIQ(white=0), "white must be a number above 0"),
        (lambda: dm.CIELAB("no"), "true or false"),
        (lambda: dm.HSV(space=dm.Bands([0, 1])), "there are 2 bands"),
        (lambda: dm.Keys("luminence", space=dm.IHLS()), "did you mean 'luminance'"),
        (lambda: dm.Keys([0], descending=[1]), "not compared"),
        (lambda: dm.Weighted([1, 2]), "2 values for 3 keys"),
        (lambda: dm.Weighted([1, np.nan, 2]), "finite numbers"),
        (lambda: dm.Distance([1, 2], "mahalanobis"), "2 values for 3 keys"),
        (lambda: dm.Distance(metric="manhattan"), "unknown metric"),
        (lambda: dm.AlphaModulus(0.45), "number of levels in a group"),
        (lambda: dm.AlphaModulus(space=dm.Distance()), "step="),
        (lambda: dm.AlphaModulus(key=[0, 1]), "one label"),
        (lambda: dm.Quantised(priority=[0, 2]), "from 0 to 1"),
        (lambda: dm.Quantised(priority="linear"), "unknown priority"),
        (lambda: dm.Quantised(span=(9, 1)), "lowest and then the highest"),
        (lambda: dm.Quantised(span=(0, 10**9)), "past the limit"),
        (lambda: dm.BitMixing(dm.YIQ()), "needs integers"),
        (lambda: dm.Ranking(), "needs values"),
        (lambda: dm.Ranking([(1, 2, 3)], [(1, 2, 3)]), "twice"),
        (lambda: dm.Ranking([0, 255]), "must have 3 values"),
        (lambda: dm.Ranking([(0, 0, 256)]), "256, which no uint8 pixel"),
        (lambda: dm.Ranking([(0, 0), (1,)]), "of one length"),
        (lambda: dm.Induced([0.5, 0.5]), "2 values for 3 keys"),
        (lambda: dm.Induced(step=0), "step must be a number above 0"),
        (lambda: dm.Marker("mean"), "unknown marker"),
        (lambda: dm.Marker(np.zeros((12, 11))), "one band of the image's shape"),
        (lambda: dm.Marker(space=dm.Keys(space=dm.Marker())), "another marker"),
        (lambda: dm.PCA, "must be a space"),
        (lambda: lambda p: p[0] - p[0].mean(), "depend on other pixels"),
        (lambda: lambda p: p.T, "one real number a pixel"),
        (lambda: lambda p: None, "one real number a pixel"),
        (lambda: dm.Lexicographic(ties="first"), "unknown ties"),
        (lambda: dm.AlphaTrimmed(dm.PCA()), "pass a space as space="),
        (lambda: dm.erosion(np.eye(3), dm.disk(1), dm.PCA()), "put it in an order"),
        (lambda: dm.AlphaLexicographic(-1), "alpha must be"),
        (lambda: dm.AlphaTrimmedByDistance(0), r"in \(0, 1\]"),
        (lambda: dm.AlphaTrimmedByDistance([0.5]), "1 values for 3 keys"),
        (lambda: dm.AdaptivePriority(2), "beta must be"),
        (lambda: dm.CumulativeDistance(), "past the limit of 1,089"),
        (lambda: dm.LuminanceOnly([1, 1]), "2 weights and the image 3"),
        (lambda: dm.LuminanceOnly([1, -1, 0]), "0 or more"),
    ],
)
def test_bad_settings_are_refused_before_any_pixel_is_read(make, message):
    def run():
        made = make()
        order = made if isinstance(made, Order) else dm.Lexicographic(made)
        dm.erosion(unreadable(), dm.disk(17), order, channel_axis=0)

    with pytest.raises(dm.DistmorphError, match=message):
        run()


def test_too_many_distinct_vectors_are_refused(monkeypatch):
    monkeypatch.setattr(census, "MAX_DISTINCT", 30)
    with pytest.raises(dm.DistmorphError, match="larger step="):
        dm.Induced().fit(da.from_array(speckle(), 4), channel_axis=0)
    assert dm.Induced(step=3).fit(speckle(), channel_axis=0).is_fitted


@each_order(lambda name, order: not order.is_fitted)
def test_a_fit_needs_a_valid_pixel(name):
    with pytest.raises(dm.DistmorphError, match="no valid pixel"):
        fitted(name, np.full((3, 4, 4), np.nan))


def test_a_marker_image_must_share_the_grid_and_is_not_saved(tmp_path):
    image = xr.DataArray(speckle(), {"x": range(12)}, ("band", "y", "x"))
    with pytest.raises(dm.DistmorphError, match="'x' coordinates"):
        dm.Marker(image[0].assign_coords(x=image.x + 1)).transform(image)
    with pytest.raises(dm.DistmorphError, match="cannot hold a marker image"):
        dm.Lexicographic(dm.Marker(image[0])).save(tmp_path / "order.json")
