import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distmorph.kernels.chains import graph_chain, image_chain, neighbour_steps


def best_paths(count, ends, levels):
    """The level of the best path between every two nodes, or -1, by Floyd and Warshall."""
    best = np.full((count, count), -1)
    np.maximum.at(best, (ends[:, 0], ends[:, 1]), levels)
    best = np.maximum(best, best.T)
    for via in range(count):
        best = np.maximum(best, np.minimum(best[:, [via]], best[[via]]))
    return best


def assert_is_chain(chain, best):
    links = chain.links.astype(int) - 1
    for start, node in enumerate(chain.route):
        lowest = np.minimum.accumulate(links[start + 1 :])
        np.testing.assert_array_equal(lowest, best[node, chain.route[start + 1 :]])


# The larger tops reach each tier of the queue's bits.
@pytest.mark.parametrize("top", [3, 200, 60_000, 3_000_000])
@given(st.lists(st.integers(1, 4), min_size=1, max_size=3), st.integers(1, 3), st.integers(0, 999))
def test_an_image_chain_and_any_part_of_it_hold_the_best_paths(top, shape, connectivity, seed):
    random = np.random.default_rng(seed)
    cells = np.pad(random.integers(1, top + 1, shape) * (random.random(shape) > 0.2), 1)
    pixels = np.flatnonzero(cells)
    apart = np.abs(np.argwhere(cells)[:, None] - np.argwhere(cells))
    ends = pixels[np.argwhere((apart.max(axis=2, initial=0) == 1) & (apart.sum(2) <= connectivity))]
    best = best_paths(cells.size, ends, cells.flat[ends].min(axis=1) - 1)

    chain = image_chain(cells.astype(np.int32), connectivity)
    kept = random.random(cells.size) > 0.5

    assert sorted(chain.route) == list(pixels)
    assert_is_chain(chain, best)
    assert sorted(chain.restricted(kept).route) == list(pixels[kept[pixels]])
    assert_is_chain(chain.restricted(kept), best)


@given(st.integers(1, 12), st.integers(0, 20), st.integers(0, 999))
def test_seeds_spread_along_the_best_paths_of_a_graph(count, edges, seed):
    random = np.random.default_rng(seed)
    ends, levels = random.integers(0, count, (edges, 2)), random.integers(0, 5, edges)
    seeds = random.integers(0, 5, count).astype(np.uint32)
    best = best_paths(count, ends, levels)
    expected = np.maximum(seeds, np.minimum(best, seeds).max(axis=1))

    chain = graph_chain(count, ends, levels)
    chain.spread(seeds)

    assert_is_chain(chain, best)
    np.testing.assert_array_equal(seeds, expected)


def test_connectivity_counts_the_axes_that_a_step_may_cross():
    assert [len(neighbour_steps((5, 5, 5), n)) for n in (1, 2, 3)] == [6, 18, 26]
