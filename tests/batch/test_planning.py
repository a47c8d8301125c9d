"""A plan reads what operators declare. It computes nothing, and it is true of the run."""

import dask
import numpy as np
import pytest
import rasterio
from dask.callbacks import Callback
from distributed import Client, LocalCluster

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


@pytest.fixture
def chunk_on(tmp_path):
    """Returns the chunk that is planned for the profile of a large and empty mosaic."""
    rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 2**17, 2**17, 6, "EPSG:32633",
        rasterio.Affine.scale(10, -10), "uint16", tiled=True, blockxsize=1024, blockysize=1024,
        sparse_ok=True, bigtiff="yes",
    ).close()  # fmt: skip

    def chunk_on(scheduler, **keys):
        keys |= {"inputs": tmp_path / "a.tif", "output": tmp_path / "out.zarr"}
        workflow = {"version": 1, "steps": ["profile"], "scheduler": scheduler, **keys}
        return dm.load_workflow(workflow).plan().scenes[0].chunk

    return chunk_on


@pytest.mark.parametrize(
    ("memory", "workers", "chunk"),
    [("4GiB", 2, (512, 1024)), ("32GiB", 2, (2048, 2048)), ("64GiB", 250, (2048, 4096))],
)
def test_chunks_suit_a_job_queue_that_is_never_started(
    chunk_on, monkeypatch, memory, workers, chunk
):
    pytest.importorskip("dask_jobqueue")
    monkeypatch.delattr("distmorph.batch.cluster.Cluster._submit")
    queue = {"slurm": {"cores": 8, "processes": 2, "memory": memory}}
    assert chunk_on(queue, workers=workers) == chunk


def test_a_job_queue_with_too_little_memory_is_warned_of_or_refused(chunk_on):
    pytest.importorskip("dask_jobqueue")
    with pytest.warns(UserWarning, match="try more for each worker"):
        chunk_on({"slurm": {"cores": 8, "memory": "2GB"}}, chunks=2048)
    with pytest.raises(dm.DistmorphError, match="memory must be a size such as 16GB"):
        chunk_on({"slurm": {"cores": 8, "memory": "plenty"}})


def test_chunks_suit_the_smallest_worker_of_a_running_scheduler(chunk_on, monkeypatch):
    monkeypatch.setattr("distmorph.batch.cluster._SECONDS_TO_ASK", 60)  # The machine may be busy.
    with LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, memory_limit="4GiB", protocol="tcp",
        host="127.0.0.1", dashboard_address="127.0.0.1:0",
    ) as cluster:  # fmt: skip
        assert chunk_on(cluster.scheduler_address) == (2048, 2048)
        cluster.new_spec["options"]["nthreads"] = 16
        cluster.scale(2)
        with Client(cluster) as client:
            client.wait_for_workers(2)
            assert chunk_on(None) == (512, 512)


def test_a_plan_does_without_a_scheduler_that_is_not_there_yet(chunk_on, monkeypatch, tmp_path):
    monkeypatch.setattr("distmorph.batch.cluster._SECONDS_TO_ASK", 0.1)
    assert chunk_on(str(tmp_path / "scheduler.json")) == chunk_on("threads")
