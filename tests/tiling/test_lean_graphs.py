"""What a cluster is sent: the same results as Dask's own graph, in fewer tasks."""

import dask
import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage

import distmorph as dm
from distmorph.tiling.lean_graphs import with_lean_graph

PIXELS = np.random.default_rng(0).integers(0, 255, (2, 120, 160), "uint8")


def image(chunks=40):
    return da.from_array(PIXELS, (-1, chunks, chunks)) + 0


def eroded(pixels, depth):
    return pixels.map_overlap(ndimage.grey_erosion, size=(1, 3, 3), depth=depth, boundary="none")


@pytest.mark.parametrize("fuses", [None, False])
@pytest.mark.parametrize(
    "make",
    [
        lambda: eroded(image(), (0, 1, 1)),
        lambda: eroded(image(), {1: (1, 2), 2: (40, 1)}),
        lambda: eroded(eroded(image(), (0, 1, 1)).rechunk(50), (0, 2, 2))[:, 45:, :70],
        lambda: eroded(image().persist(), (0, 1, 1)) - image().min(),
        lambda: da.concatenate([image(), image()]),
        lambda: dm.fill_holes(image(), dm.Marginal(), channel_axis=0),
    ],
    ids=["thin", "uneven", "twice and cut", "persisted", "repeated", "border merge"],
)
def test_the_result_is_the_same(make, fuses):
    array = make()
    with dask.config.set({"optimization.fuse.active": fuses}):
        lean = with_lean_graph(array)
    assert_array_equal(lean.compute(optimize_graph=False), array.compute())


def test_a_chunk_of_a_profile_is_three_tasks(tmp_path):
    np.save(tmp_path / "a.npy", PIXELS)
    scene = dm.open_image(tmp_path / "a.npy", channel_axis=0, chunks=40)
    profile = dm.profile(scene, order=dm.Marginal()).data
    assert len(with_lean_graph(profile).dask) == 3 * profile.npartitions


def test_a_deep_halo_is_not_sent_whole_to_each_neighbour():
    graph = with_lean_graph(eroded(image(), (0, 40, 40))).dask
    assert not any(key[0].startswith("rim") for key in graph)
