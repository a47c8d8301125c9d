import sys
import warnings

import dask
import numpy as np
import pytest
import shapely
import xarray as xr
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.multioutput import MultiOutputClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import distmorph as dm
from distmorph.core.legend import Legend
from distmorph.learn import extra
from tests.learn.fields import (
    CROPS,
    FEATURES,
    SIDE,
    forest,
    plots,
    truth,
    write_fields,
    write_shapes,
)


def test_a_model_does_what_the_steps_by_hand_do(scene, model, farm, tmp_path):
    order = dm.AlphaTrimmed().fit(scene)
    samples = dm.sample(dm.profile(scene, [1, 2], order), farm / "fields.gpkg", "crop")
    by_hand = forest().fit(samples.drop(columns="crop"), samples["crop"])
    # Its own fit would differ from that of the training scene.
    other = dm.open_image(write_fields(tmp_path / "b.tif", seed=1))[:, 5:, :20]
    profile = dm.profile(other, [1, 2], order)
    table = dm.feature_table(profile).compute()
    valid, rows = table["valid"].values, table.to_pandas()

    classes, shares = model.predict(other), model.predict(other, probabilities=True)

    assert classes.chunks is not None
    assert model.classes == {1: "maize", 2: "rye", 3: "água"}
    expected = np.where(valid, np.searchsorted(CROPS, by_hand.predict(rows)) + 1, 255)
    np.testing.assert_array_equal(classes.values.ravel(), expected)
    np.testing.assert_array_equal(dm.predict(profile, by_hand), classes)
    assert shares.band.values.tolist() == CROPS
    expected = np.where(valid, by_hand.predict_proba(rows).T, np.nan).astype("float32")
    np.testing.assert_array_equal(shares.values.reshape(3, -1), expected)


@pytest.mark.parametrize(
    "estimator",
    [RandomForestClassifier(3, n_jobs=2), make_pipeline(StandardScaler(), LogisticRegression())],
)
def test_chunks_and_workers_change_no_bit(scene, farm, estimator):
    features = [*FEATURES, "bands", {"attribute_profile": {"thresholds": [9], "components": 0.9}}]
    results = []
    for image, workers in ((scene.compute(), 1), (scene.chunk(y=17, x=30), 3)):
        with dask.config.set(num_workers=workers):
            model = dm.train(
                image, farm / "fields.gpkg", "crop", features, estimator, samples_per_class=50
            )
            results.append((repr(model), model.predict(image, probabilities=True).values.tobytes()))
    assert results[0] == results[1]


def test_accuracy_is_not_flattered_by_pixels_of_the_same_polygon():
    # Each region has a value of its own, and those nearest in value are of the other class.
    image = np.repeat(np.arange(20), 6)[None]
    nearest = KNeighborsClassifier(1)
    accuracy = dm.train(image, image % 2 + 1, features=[], estimator=nearest).accuracy
    assert accuracy["overall"] == accuracy["bands_alone"] < 0.3
    assert accuracy["confusion"].sum(axis=1).tolist() == [60, 60]


def test_the_bands_alone_are_measured_beside_the_features():
    # Stripes and plain ground have the same two values.
    stripes, plain = [0, 9] * 4, [0] * 8 + [9] * 8
    image = np.array([(stripes + [5] * 4 + plain + [5] * 4) * 5])
    labels = np.array([([1] * 8 + [0] * 4 + [2] * 16 + [0] * 4) * 5])
    features = [{"profile": {"radii": [1], "order": dm.Marginal()}}]
    accuracy = dm.train(image, labels, None, features, forest()).accuracy
    assert accuracy["overall"] > 0.95
    assert accuracy["bands_alone"] == pytest.approx(2 / 3)
    assert accuracy["classes_bands_alone"] == {1: 0, 2: 1}


def test_a_class_of_one_polygon_is_learned_and_named_as_untested(scene, tmp_path):
    shapes, labels = plots()
    path = write_shapes(tmp_path / "a.gpkg", shapes, ["hops", *labels[1:]])
    with pytest.warns(UserWarning, match="cannot be tested.*hops"):
        model = dm.train(scene, path, "crop", ["bands"], forest())
    assert model.accuracy["untested"] == ["hops"]
    assert model.accuracy["classes"]["hops"] is None
    assert model.accuracy["confusion"].sum() == 15 * 49
    assert "not tested   hops" in str(model)
    assert (model.predict(scene) == 1).any()


@pytest.mark.parametrize(
    ("values", "dtype"), [([0, 5, 254], "uint8"), ([1, 2, 255], "uint16"), ([-1, 0, 1], "int16")]
)
def test_whole_numbers_keep_their_values_beside_a_nodata_value(scene, tmp_path, values, dtype):
    shapes, labels = plots()
    path = write_shapes(tmp_path / "a.gpkg", shapes, [values[CROPS.index(c)] for c in labels])
    classes = dm.train(scene, path, "crop", [], forest()).predict(scene).compute()
    assert classes.dtype == dtype
    assert (classes[:-2] == np.take(values, truth())[:-2]).mean() > 0.95
    assert (classes[-2:] == classes.rio.nodata).all()
    assert classes.rio.nodata not in values


def test_dates_are_features_and_a_pixel_needs_them_all(scene, farm, model):
    series = xr.concat([scene, scene.where(scene.x > scene.x[0], 0)], "time")
    seasonal = dm.train(series, farm / "fields.gpkg", "crop", FEATURES, forest())
    classes = seasonal.predict(series)
    assert (seasonal.estimator.n_features_in_, classes.dims) == (30, ("y", "x"))
    assert int((classes == 255).sum()) == 3 * SIDE - 2
    with pytest.raises(dm.DistmorphError, match="this scene has 2"):
        model.predict(series)
    with pytest.warns(UserWarning, match="taken to be the same"):
        bare = seasonal.predict(np.ma.masked_equal(series.values, 0), channel_axis=1, dims=(2, 3))
    np.testing.assert_array_equal(bare.mask, classes == 255)


def test_a_dataset_and_a_masked_array_come_back_as_such(scene, model):
    expected, variable = model.predict(scene), model.predict(scene.to_dataset("band"))["classify"]
    np.testing.assert_array_equal(variable, expected)
    assert Legend.of(variable.attrs) == Legend.of(expected.attrs) != Legend()
    with pytest.warns(UserWarning, match="taken to be the same"):
        bare = model.predict(np.ma.masked_equal(scene.values, 0), channel_axis=0)
    np.testing.assert_array_equal(bare.filled(255), expected)


def test_a_scene_with_other_bands_is_refused(scene, model):
    for other in (scene[:2], scene[::-1], scene.assign_coords(band=["red", "nir", "blue"])):
        with pytest.raises(dm.DistmorphError, match="trained on the 3 bands red, nir, swir"):
            model.predict(other)


def test_other_pixels_get_a_warning(scene, model):
    with pytest.warns(UserWarning, match="pixel size of 10 × 10 m, and this scene's is 20 × 20 m"):
        model.predict(scene[:, ::2, ::2])
    with pytest.warns(UserWarning, match="uint8 values, and this scene holds float64"):
        model.predict(scene / 255)


@pytest.mark.filterwarnings("error")
def test_another_scale_or_offset_gets_a_warning(scene, farm, tmp_path):
    former = scene.assign_attrs(scale_factor=1e-4)
    dm.train(former, farm / "fields.gpkg", "crop", ["bands"], forest()).save(tmp_path / "a.model")
    model = dm.load_model(tmp_path / "a.model")
    for alike in (former, scene, scene.assign_attrs(scales=np.float32([1e-4] * 3))):
        model.predict(alike)

    dm.save_image(former.assign_attrs(offsets=(0, -0.1, 0)), tmp_path / "later.tif")
    dataset = scene.drop_attrs(deep=False).to_dataset("band")
    for name, band in dataset.items():
        band.attrs |= {"scale_factor": 1e-4, "add_offset": -0.1 * (name == "nir")}
    for later in (dm.open_image(tmp_path / "later.tif"), dataset):
        with pytest.warns(UserWarning, match="nir with the scale 0.0001 and the offset 0, .* -0.1"):
            model.predict(later)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"features": ["profil"]}, r"features\[1\].*did you mean 'profile'"),
        ({"features": ["granulometry"]}, "granulometry"),
        ({"features": [{"leveling": {"marker": "b.tif"}}]}, "can name no other"),
        ({"estimator": LinearRegression()}, "must be a scikit-learn classifier"),
        ({"samples_per_class": 0}, "samples_per_class must be"),
    ],
)
def test_bad_arguments_are_refused(scene, farm, arguments, message):
    with pytest.raises(dm.DistmorphError, match=message):
        dm.train(scene, farm / "fields.gpkg", "crop", **arguments)


def test_one_class_is_too_few_and_a_class_a_pixel_too_many(scene, tmp_path):
    with pytest.raises(dm.DistmorphError, match="2,303 classes"):
        dm.train(scene, np.arange(SIDE**2).reshape(SIDE, SIDE))
    path = write_shapes(tmp_path / "a.gpkg", [shapely.box(0, 0, 4, 4)], ["rye"])
    with pytest.raises(dm.DistmorphError, match="only the class 'rye'"):
        dm.train(scene, path, "crop")


def test_a_missing_extra_is_named(scene, farm, monkeypatch):
    monkeypatch.setattr(extra, "find_spec", lambda name: None)
    for call in (dm.train, dm.sample, lambda *_: dm.load_model(farm / "crops.model")):
        with pytest.raises(dm.DistmorphError, match=r"distmorph\[learn\]"):
            call(scene, farm / "fields.gpkg", "crop")


@pytest.mark.filterwarnings("ignore:landsat96")
def test_north_carolina_is_not_flattered(data):
    scene = dm.open_image(data / "north-carolina/lsat7_*.tif")
    labels, trees = data / "north-carolina/landsat96_polygons.shp", RandomForestClassifier(20)
    accuracy = dm.train(scene, labels, "label", estimator=trees).accuracy
    assert 0.65 < accuracy["bands_alone"] < 0.85
    assert 0.65 < accuracy["overall"] < 0.85


def test_threads_leave_the_warning_filters_as_they_were(scene, farm):
    before, interval = list(warnings.filters), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with dask.config.set(num_workers=4):
            model = dm.train(scene, farm / "fields.gpkg", "crop", [], make_pipeline(forest()))
            model.predict(scene.chunk(y=8, x=24)).compute()
    finally:
        sys.setswitchinterval(interval)
    assert set(before) <= set(warnings.filters)


def test_the_arguments_of_a_feature_may_come_from_numpy(scene, farm, model):
    features = [{"profile": {"radii": np.arange(1, 3)}}]
    assert repr(dm.train(scene, farm / "fields.gpkg", "crop", features, forest())) == repr(model)


@pytest.mark.filterwarnings("ignore:overflow encountered in cast")
@pytest.mark.parametrize(
    ("first", "estimator", "message"),
    [
        (-1e300, None, r"RandomForestClassifier .* from -1e\+300 to 9.*too large.*nodata"),
        (1, KNeighborsClassifier(50), "KNeighborsClassifier fails on the 8 samples.*n_neighbors"),
        (1, MultiOutputClassifier(LogisticRegression()), "MultiOutputClassifier.*multi-output"),
    ],
)
def test_an_estimator_that_fails_on_the_samples_is_named(first, estimator, message):
    image = np.array([[first, 1, 2, 2, 2, 8, 8, 9, 9, 9]], float)
    labels = np.array([[1, 1, 0, 1, 1, 2, 2, 0, 2, 2]])
    with pytest.raises(dm.DistmorphError, match=message):
        dm.train(image, labels, features=["bands"], estimator=estimator)
