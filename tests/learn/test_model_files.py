import json
import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import skops.io
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

import distmorph as dm
from tests.learn.fields import CROPS, forest, truth

STORED = Path(__file__).parents[1] / "formats/crops-1.model"


def edited(source, target, record=None, members=None):
    with zipfile.ZipFile(source) as archive:
        files = {name: archive.read(name) for name in archive.namelist()} | (members or {})
    files["model.json"] = json.dumps(json.loads(files["model.json"]) | (record or {}))
    with zipfile.ZipFile(target, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return target


@pytest.mark.filterwarnings("ignore:.*refitted")
def test_version_1_still_opens(scene):
    model = dm.load_model(STORED)
    assert list(model.classes.values()) == CROPS
    assert model.accuracy["confusion"].sum() == 90
    assert (model.predict(scene)[:-2] == truth()[:-2] + 1).mean() > 0.9


@pytest.mark.parametrize(
    "estimator",
    [
        forest(),
        KNeighborsClassifier(algorithm="kd_tree"),
        HistGradientBoostingClassifier(max_iter=2),
        make_pipeline(StandardScaler(), SVC(C=3, class_weight={"rye": 2})),
    ],
)
def test_a_model_is_the_same_when_loaded_and_when_refitted(scene, farm, tmp_path, estimator):
    order = dm.Lexicographic(dm.PCA(2))
    features = [
        {"opening": {"footprint": dm.disk(1), "order": order}},
        {"profile": {"radii": ["10 m"], "components": dm.MNF(2)}},
    ]
    model = dm.train(scene, farm / "fields.gpkg", "crop", features, estimator, samples_per_class=30)
    model.save(tmp_path / "a.model")
    older = edited(tmp_path / "a.model", tmp_path / "b.model", {"scikit-learn": "0.24"})
    with pytest.warns(UserWarning, match="scikit-learn 0.24.*refitted"):
        refitted = dm.load_model(older)
    for twin in (dm.load_model(tmp_path / "a.model"), refitted):
        np.testing.assert_array_equal(twin.predict(scene[:, 9:]), model.predict(scene[:, 9:]))
        np.testing.assert_equal(twin.accuracy, model.accuracy)
        assert repr(twin.estimator) == repr(model.estimator)


def test_a_stored_estimator_is_loaded_only_if_its_types_are_trusted(farm, tmp_path):
    def with_function(function):
        stored = skops.io.dumps(make_pipeline(FunctionTransformer(function), forest()))
        return edited(farm / "crops.model", tmp_path / "a", members={"estimator.skops": stored})

    with pytest.raises(dm.DistmorphError, match=r"getcwd.*do not trust it"):
        dm.load_model(with_function(os.getcwd))
    assert repr(dm.load_model(with_function(np.load)).estimator) == repr(forest())


def test_what_a_file_cannot_hold_is_refused_on_saving(scene, farm, tmp_path):
    own_order = {"erosion": {"footprint": "disk:1", "order": dm.Lexicographic(lambda p: p[0])}}
    own_step = make_pipeline(FunctionTransformer(lambda rows: rows), forest())
    for features, estimator in (([own_order], forest()), ([], own_step)):
        model = dm.train(scene, farm / "fields.gpkg", "crop", features, estimator)
        assert model.predict(scene).min() == 1
        with pytest.raises(dm.DistmorphError, match="lambda"):
            model.save(tmp_path / "a.model")
    assert not list(tmp_path.iterdir())


def test_other_files_are_refused_by_name(farm, tmp_path):
    whole = (farm / "crops.model").read_bytes()
    (tmp_path / "cut").write_bytes(whole[:-200])
    (tmp_path / "holed").write_bytes(whole[:-2000] + bytes(100) + whole[-1900:])
    for path in (tmp_path / "cut", tmp_path / "holed", farm / "scene.tif"):
        with pytest.raises(dm.DistmorphError, match=f"{path.name} is not a model, or is damaged"):
            dm.load_model(path)
    with pytest.raises(dm.DistmorphError, match="upgrade distmorph"):
        dm.load_model(edited(farm / "crops.model", tmp_path / "new", {"version": 2}))
    with pytest.raises(FileNotFoundError, match="distmorph train"):
        dm.load_model(tmp_path / "none")


def test_saving_replaces_only_a_model_and_only_if_asked(model, farm, tmp_path):
    path, labels = tmp_path / "a.model", shutil.copy(farm / "fields.gpkg", tmp_path)
    model.save(path)
    with pytest.raises(FileExistsError):
        model.save(path)
    model.save(path, overwrite=True)
    with pytest.raises(dm.DistmorphError, match="is not a model"):
        model.save(labels, overwrite=True)
