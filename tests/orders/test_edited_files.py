"""An order file whose arguments were edited after its fit."""

import json
from pathlib import Path

import numpy as np
import pytest

import distmorph as dm

IMAGE = (np.random.default_rng(0).random((3, 12, 12)).cumsum(axis=0) * 80).astype("uint8")


def edited(order, old, new, folder, has_digests=True):
    path = folder / "order.json"
    order.fit(IMAGE, channel_axis=0).save(path)
    document = json.loads(path.read_text())
    if not has_digests:
        del document["digests"]
    path.write_text(json.dumps(document, sort_keys=True))
    assert dm.load_order(path).to_dict() == order.to_dict()
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return path


@pytest.mark.parametrize("has_digests", [True, False])
@pytest.mark.parametrize(
    ("order", "old", "new"),
    [
        (dm.AlphaTrimmed(), '"alpha": "pca"', '"alpha": "std"'),
        (dm.AlphaTrimmed("std"), '"alpha": "std"', '"alpha": "pca"'),
        (dm.AlphaTrimmed(0.5), '"alpha": 0.5', '"alpha": "std"'),
        (dm.AlphaTrimmed("std"), '"bands": null', '"bands": [0, 1]'),
        (dm.Lexicographic(dm.PCA(2)), '"components": 2', '"components": 3'),
        (dm.Lexicographic(dm.PCA(3)), '"components": 3', '"components": 0.5'),
        (dm.Lexicographic(dm.Quantised(10)), '"alpha": 10', '"alpha": 20'),
    ],
)
def test_a_fit_that_contradicts_its_arguments_is_refused(order, old, new, has_digests, tmp_path):
    with pytest.raises(dm.DistmorphError, match=r"order\.json.*edited after its fit"):
        dm.load_order(edited(order, old, new, tmp_path, has_digests))


def test_a_stored_file_with_digests_opens_as_one_without():
    formats = Path(__file__).parents[1] / "formats"
    signed, plain = (dm.load_order(formats / f"order-v1{end}.json") for end in ("-digests", ""))
    assert signed.to_dict() == plain.to_dict()


def test_the_digest_shows_what_the_fit_cannot(tmp_path):
    path = edited(dm.AlphaTrimmed("std"), '"bands": null', '"bands": [2, 1, 0]', tmp_path)
    with pytest.raises(dm.DistmorphError, match="edited after its fit"):
        dm.load_order(path)


def test_an_argument_that_no_fit_rests_on_can_be_edited(tmp_path):
    path = edited(dm.Lexicographic(dm.PCA(2)), "cascade", "position", tmp_path)
    assert dm.load_order(path).ties == "position"


def test_a_number_in_place_of_a_fitted_alpha_is_used_with_a_warning(tmp_path):
    path = edited(dm.AlphaTrimmed("std"), '"std"', "0.3", tmp_path)
    with pytest.warns(UserWarning, match="0.3 is used"):
        assert dm.load_order(path).alphas_for(range(3)) == [0.3] * 3
