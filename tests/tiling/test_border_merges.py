import collections
import pickle

import dask
import dask.array as da
import numpy as np
import pytest
from dask.callbacks import Callback
from dask.utils import key_split
from distributed import Client, get_worker
from scipy import ndimage
from skimage import morphology

import distmorph as dm
from tests.strategies import assert_same_bits

MARGINAL = dm.Marginal()


def serpentine(height=61, width=47):
    """A path one pixel wide, which sinks a little as it goes, and a seed at its start."""
    path = np.zeros((height, width), bool)
    path[::2] = path[1::4, -1] = path[3::4, 0] = True
    noise = np.random.default_rng(0).integers(0, 200, path.shape)
    mask = (path * (9000 - 100 * np.arange(height)[:, None] + noise)).astype("u2")
    seed = np.zeros_like(mask)
    seed[0, 0] = mask[0, 0]
    expected = morphology.reconstruction(seed, mask).astype("u2")
    assert expected[-1].all()
    return seed, mask, expected


@pytest.mark.parametrize("chunks", [(7, 5), (1, 47), (61, 1), (60, 46), ((3, 0, 1, 57), (2, 45))])
def test_a_serpentine_through_every_chunk_equals_scikit_image(chunks):
    seed, mask, expected = serpentine()
    lazy = da.from_array(mask, chunks)
    assert_same_bits(dm.reconstruction(seed, lazy, order=MARGINAL), expected)
    assert_same_bits(dm.reconstruction(~seed, ~lazy, "erosion", MARGINAL), ~expected)


def test_a_volume_merged_in_stages_equals_scikit_image():
    mask = np.random.default_rng(0).integers(0, 255, (13, 14, 15), "u1")
    seed = mask * (np.random.default_rng(1).random(mask.shape) < 0.01)
    lazy = da.from_array(mask, (3, 4, 4))
    for connectivity in 1, 2, 3:
        neighbours = ndimage.generate_binary_structure(3, connectivity)
        expected = morphology.reconstruction(seed, mask, footprint=neighbours).astype("u1")
        result = dm.reconstruction(
            seed, lazy, "dilation", MARGINAL, connectivity, channel_axis=None
        )
        assert_same_bits(result, expected)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "set_as_default": False}
    with Client(n_workers=2, threads_per_worker=1, **options) as client:
        yield client


@pytest.fixture
def client(cluster):
    with cluster.as_current(), dask.config.set(scheduler=cluster):
        yield cluster


def test_a_cluster_gives_the_same_bits_also_from_persisted_chunks(client):
    seed, mask, expected = serpentine()
    bands = np.stack([mask // 1000, mask[::-1]])
    persisted = (da.from_array(mask, (13, 9)) + 0).persist()
    result = dm.reconstruction(seed, persisted, order=MARGINAL)
    del persisted
    assert_same_bits(result, expected)

    order = dm.Lexicographic()
    profile = dm.attribute_profile(bands, [3, 90], order, channel_axis=0)
    lazy = da.from_array(bands, (1, 23, 17))
    assert_same_bits(dm.attribute_profile(lazy, [3, 90], order, channel_axis=0), profile)


def open_close(image):
    opened = dm.opening_by_reconstruction(image, dm.disk(1), MARGINAL)
    return dm.closing_by_reconstruction(opened, dm.disk(1), MARGINAL)


def test_an_array_that_was_rechunked_peer_to_peer_can_be_filtered_twice(client):
    _, mask, _ = serpentine()
    lazy = da.from_array(mask, (4, -1)).rechunk((-1, 8), method="p2p")
    assert_same_bits(open_close(lazy), open_close(mask))


def test_every_reading_keeps_the_annotations_of_the_input(client):
    _, mask, _ = serpentine()
    chosen = min(client.nthreads())

    def on_the_chosen_worker(block):
        assert get_worker().address == chosen
        return block

    source = da.from_array(mask, 16)
    with dask.annotate(workers=[chosen]):
        lazy = source.map_blocks(on_the_chosen_worker, meta=mask[:0, :0])
    # Dask's manual asks for this, since fusing drops annotations.
    with dask.config.set({"optimization.fuse.active": False}):
        assert_same_bits(open_close(lazy), open_close(mask))


def test_annotations_around_a_call_reach_its_own_tasks_and_not_its_input():
    source = da.ones((8, 8), chunks=4)
    with dask.annotate(retries=3):
        result = dm.area_opening(source, 3)
    retries = {
        key_split(key): (layer.annotations or {}).get("retries")
        for layer in result.dask.layers.values()
        for key in layer
    }
    assert retries["ones_like"] is None
    assert retries["area_opening"] == retries["merge-borders"] == 3


class CountedSource:
    """An array that counts how often each of its chunks is read."""

    def __init__(self, pixels):
        self.pixels, self.reads = pixels, collections.Counter()
        self.shape, self.dtype, self.ndim = pixels.shape, pixels.dtype, pixels.ndim

    def __getitem__(self, region):
        self.reads[str(region)] += 1
        return self.pixels[region].copy()

    def lazy(self, chunks):
        return da.from_array(self, chunks, name=False, meta=self.pixels[:0, :0])


def test_each_reconstruction_in_a_run_costs_one_more_reading():
    image = np.random.default_rng(0).integers(0, 255, (30, 30), "u1")
    source = CountedSource(image)
    lazy = source.lazy(10)
    for radius in 1, 2, 3:
        lazy = dm.opening_by_reconstruction(lazy, dm.disk(radius), MARGINAL)
    assert not source.reads

    assert_same_bits(lazy, dm.opening_by_reconstruction(image, dm.disk(3), MARGINAL))
    assert list(source.reads.values()) == [4] * 9


@pytest.mark.parametrize(("has_private_name", "reads"), [(True, 2), (False, 1)])
def test_tasks_written_as_tuples_wait_in_memory_if_dask_cannot_convert_them(
    monkeypatch, has_private_name, reads
):
    mask = np.arange(64, dtype="u1").reshape(8, 8)
    source = CountedSource(mask)
    tasks = {("half", i, 0): (source.__getitem__, slice(4 * i, 4 * i + 4)) for i in range(2)}
    with monkeypatch.context() as patch:
        if not has_private_name:
            patch.delattr("dask._task_spec.convert_legacy_graph")
        lazy = dm.area_opening(da.Array(tasks, "half", ((4, 4), (8,)), mask.dtype), 40)

    assert_same_bits(lazy, dm.area_opening(mask, 40))
    assert list(source.reads.values()) == [reads] * 2


def test_chunks_do_not_wait_in_memory_and_no_task_gathers_the_borders():
    image = np.random.default_rng(0).integers(0, 255, (12 * 64, 12 * 64), "u1")
    lazy = dm.opening_by_reconstruction(CountedSource(image).lazy(64), dm.disk(1), MARGINAL)
    expected = CountedSource(dm.opening_by_reconstruction(image, dm.disk(1), MARGINAL)).lazy(64)
    held, summaries = [], []

    def note(key, result, graph, state, worker):
        held.append(sum(np.size(v) for v in state["cache"].values() if isinstance(v, np.ndarray)))
        if "-borders" in str(key):
            summaries.append(len(pickle.dumps(result)))

    with Callback(posttask=note):
        errors = (lazy != expected).sum().compute(scheduler="synchronous")

    assert errors == 0
    assert max(held) < image.size / 16
    assert max(summaries) < sum(summaries) / 10


def test_summaries_do_not_wait_in_memory():
    image = np.random.default_rng(0).integers(0, 255, (16 * 16, 16 * 16), "u1")
    held = []

    def note(key, result, graph, state, worker):
        held.append(sum(key_split(key) in ("borders", "merge-borders") for key in state["cache"]))

    with Callback(posttask=note):
        dm.area_opening(da.from_array(image, 16), 50).compute(scheduler="synchronous")

    assert 0 < max(held) < 16 * 16 / 4


def test_the_graph_of_a_long_run_of_filters_does_not_double_with_each():
    lazy = da.ones((8, 8), chunks=4, dtype="u1")
    for threshold in range(2, 14):
        lazy = dm.area_opening(lazy, threshold)
    assert len(lazy.dask.layers) < 3 * 12**2
    assert lazy.compute(scheduler="synchronous").all()


def test_names_depend_on_the_work_alone():
    def name(radius):
        return dm.profile(da.ones((8, 8), chunks=4), [radius], MARGINAL, reconstruction=True).name

    assert name(1) == name(1) != name(2)
