import pytest

import distmorph as dm
from tests.learn.fields import FEATURES, forest, plots, write_fields, write_shapes


@pytest.fixture(scope="session")
def farm(tmp_path_factory):
    """A folder with scene.tif, fields.gpkg and crops.model."""
    folder = tmp_path_factory.mktemp("farm")
    scene = dm.open_image(write_fields(folder / "scene.tif"))
    labels = write_shapes(folder / "fields.gpkg", *plots())
    dm.train(scene, labels, "crop", FEATURES, forest()).save(folder / "crops.model")
    return folder


@pytest.fixture
def scene(farm):
    return dm.open_image(farm / "scene.tif")


@pytest.fixture(scope="session")
def model(farm):
    return dm.load_model(farm / "crops.model")
