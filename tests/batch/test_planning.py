"""A plan reads what operators declare. It computes nothing, and it is true of the run."""

import dask
import numpy as np
import pytest
from dask.callbacks import Callback

import distmorph as dm
from distmorph.batch.planning.fits import Fits
from distmorph.catalogue.operators import OPERATORS

PIXELS = np.random.default_rng(0).integers(1, 200, (3, 20, 24), "uint8")
EXAMPLES = {
    "footprint": "disk:1",
    "area_threshold": 4,
    "diameter_threshold": 3,
    "thresholds": [3, 9],
    "size": 4,
    **dict.fromkeys(["mask", "marker", "reference"], "input"),
}
AFTER_A_PROFILE = ("characteristic_scale", "differential_profile", "structure_labels")
ON_ONE_BAND = ("label", "majority", "sieve")
MEASURES = ("covariance", "decisions", "granulometry", "nmse")


@pytest.fixture
def plan(tmp_path):
    np.save(tmp_path / "a.npy", PIXELS)

    def plan(*steps, ending=".zarr", **keys):
        keys |= {"inputs": tmp_path / "a.npy", "output": tmp_path / f"out{ending}", "steps": steps}
        return dm.load_workflow({"version": 1, "channel_axis": 0, **keys}).plan().scenes[0]

    return plan


@pytest.mark.parametrize("name", OPERATORS)
def test_every_operator_is_planned_without_computing_and_gives_what_it_declared(name, plan):
    settings = OPERATORS[name].settings.values()
    arguments = {each.name: EXAMPLES[each.name] for each in settings if each.default is each.empty}
    arguments |= {"add_noise": {"sigma": 1}, "covariance": {"distances": [1]}}.get(name, {})
    steps = [{"profile": {"radii": [1]}}] * (name in AFTER_A_PROFILE) + [{name: arguments}]
    keys = {"bands": [1]} if name in ON_ONE_BAND else {}
    computed = []
    with Callback(start=computed.append):
        scene = plan(*steps, ending=".csv" if name in MEASURES else ".zarr", **keys)
    assert not computed

    declared, result = scene.job.declare()[-1].result, scene.job.follow(fits := Fits())
    assert scene.needs_fit == (type(result).__name__ == "Need")
    result = scene.job.result(fits)
    if name not in MEASURES:
        outline = declared.to_image()
        assert (outline.sizes, outline.dtype, outline.name) == (
            result.sizes,
            result.dtype,
            result.name,
        )
        assert scene.output_bytes == result.nbytes


def test_planning_leaves_dasks_scheduler_alone(plan, monkeypatch):
    def refuse(*arguments, **settings):
        pytest.fail("other threads would see this setting")

    monkeypatch.setattr(dask.config, "set", refuse)
    assert plan("profile").needs_fit


def test_features_keep_the_halo_and_memory_of_their_profile(plan):
    whole, labels = (plan({"profile": {"features": kind}}) for kind in ("profile", "labels"))
    assert labels.cost.halo == whole.cost.halo == 16
    assert labels.cost.chunk_bytes(labels.chunk) > whole.cost.chunk_bytes(whole.chunk)
    assert labels.output_bytes == whole.output_bytes / 9


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"profile": {"components": 4}}, "cannot keep 4 components of 3 bands"),
        ({"profile": {"radii": [200]}}, "past the limit"),
        ({"profile": {"order": {"alpha-trimmed": {"alpha": [0.5, 0.5]}}}}, "alpha"),
        ({"profile": {"order": dm.Lexicographic(dm.PCA(space=dm.Bands(["nir"])))}}, "unknown band"),
        ({"profile": {"order": dm.Lexicographic(dm.Induced(alpha=[0.5, 0.5]))}}, "alpha"),
        ({"profile": {"order": dm.Lexicographic(dm.Marker(np.eye(3)))}}, "marker must be"),
        ({"profile": {"order": dm.AlphaTrimmed().fit(PIXELS[:2], channel_axis=0)}}, "2 bands"),
    ],
)
def test_a_plan_refuses_what_needs_no_fit_to_be_seen(plan, step, message):
    with pytest.raises(dm.DistmorphError, match=message):
        plan(step)


def test_settings_that_depend_on_the_number_of_components_wait_for_the_fit(plan):
    scene = plan(
        {"profile": {"radii": [1], "components": 0.1, "order": dm.AlphaTrimmed([0.5] * 2)}}
    )
    assert scene.job.result(Fits()).sizes["band"] == 2


def test_chunks_fit_the_grant_and_a_plan_that_cannot_fit_says_so(plan, tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", np.ones((200, 256, 512), "uint8"))
    step = {"profile": {"features": "labels"}}
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "8192")
    roomy = plan(step, workers=1, chunks=256)
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "700")
    tight = plan(step, workers=1)
    assert tight.cost.worker_bytes(tight.chunk) < 700 * 2**20 < roomy.cost.worker_bytes(roomy.chunk)
    with pytest.warns(UserWarning, match="the job has 700.00 MiB"):
        plan(step, workers=1, chunks=512)
