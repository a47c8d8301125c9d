import collections
import pickle

import dask.array as da
import numpy as np
import pytest
from dask.callbacks import Callback
from distributed import Client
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


def test_a_cluster_gives_the_same_bits_also_from_persisted_chunks():
    seed, mask, expected = serpentine()
    bands = np.stack([mask // 1000, mask[::-1]])
    profile = dm.profile(bands, [1, 2], reconstruction=True, channel_axis=0)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        persisted = (da.from_array(mask, (13, 9)) + 0).persist()
        result = dm.reconstruction(seed, persisted, order=MARGINAL)
        del persisted
        assert_same_bits(result, expected)
        lazy = da.from_array(bands, (1, 23, 17))
        assert_same_bits(dm.profile(lazy, [1, 2], reconstruction=True, channel_axis=0), profile)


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


def test_names_depend_on_the_work_alone():
    def name(radius):
        return dm.profile(da.ones((8, 8), chunks=4), [radius], MARGINAL, reconstruction=True).name

    assert name(1) == name(1) != name(2)
