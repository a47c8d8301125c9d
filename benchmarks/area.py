"""Area filters beside DIPlib and Higra, and the area profile of large scenes from file to file.

The large scenes need two cores, 30 GB of temporary space and some minutes.
"""

import time
from collections.abc import Iterator
from functools import partial

import dask.array as da
import diplib
import higra
import numpy as np
import xarray as xr

import distmorph as dm
from benchmarks.harness import Row, cost_row, landsat, seconds, speed_row
from benchmarks.scale import CHUNK, growth

AREA, HUGE_AREA, AREAS = 500, 5_000_000, (25, 100, 500, 5000)


def opening(band: np.ndarray | da.Array) -> np.ndarray:
    return np.asarray(dm.area_opening(band, AREA))


def profile(band: np.ndarray | da.Array) -> np.ndarray:
    return np.asarray(dm.attribute_profile(band, AREAS))


def with_diplib(band: np.ndarray) -> np.ndarray:
    diplib.SetNumberOfThreads(1)
    return np.asarray(diplib.AreaOpening(band, None, AREA, 1))


def with_higra(band: np.ndarray) -> list[np.ndarray]:
    """One tree serves all the closings, and another all the openings."""
    higra.set_num_threads(1)
    graph, sides = higra.get_4_adjacency_implicit_graph(band.shape), []
    for make_tree in higra.component_tree_min_tree, higra.component_tree_max_tree:
        tree, levels = make_tree(graph, band)
        areas = higra.attribute_area(tree)
        sides.append([higra.reconstruct_leaf_data(tree, levels, areas < area) for area in AREAS])
    return [*reversed(sides[0]), band, *sides[1]]


def beside_diplib(band: np.ndarray) -> Iterator[Row]:
    work, chunked = "Area opening, 1 band of 2048 × 2048", da.from_array(band, 512)
    np.testing.assert_array_equal(opening(chunked), with_diplib(band))
    whole, in_chunks, peer = seconds(
        partial(opening, band), partial(opening, chunked), partial(with_diplib, band)
    )
    yield speed_row(work, "DIPlib", whole, peer, 3)
    yield cost_row(f"{work}, in chunks of 512", "our own single chunk", in_chunks, whole)


def beside_higra(band: np.ndarray) -> Row:
    start = time.perf_counter()  # Higra is too slow to repeat
    expected = with_higra(band)
    peer = time.perf_counter() - start
    (ours,) = seconds(partial(profile, band))
    np.testing.assert_array_equal(profile(band), expected)
    work = f"Area profile, {len(AREAS)} thresholds, 1 band of 2048 × 2048"
    return speed_row(work, "Higra", ours, peer, 4)


def large() -> Iterator[Row]:
    bands, rng, marginal = landsat(CHUNK), np.random.default_rng(0), dm.Marginal()
    floats = (bands + rng.random(bands.shape)).astype(np.float32)
    noise = rng.integers(0, 2**16, bands.shape, np.uint16)
    for name, tile, order in [
        ("Area profile, default order", bands, None),
        ("Area profile, marginal", bands, marginal),
        ("Area profile of float32, marginal", floats, marginal),
        ("Area profile of pure noise, marginal", noise, marginal),
    ]:
        operator = partial(dm.attribute_profile, thresholds=AREAS, order=order)
        yield from growth(name, tile, operator=operator)
    operator = partial(dm.area_opening, area_threshold=HUGE_AREA)
    yield from growth(f"Area opening by {HUGE_AREA:,}", bands[:1], operator=operator)
    name = f"Area opening by {HUGE_AREA:,} of floats that all differ"
    yield from growth(name, bands[:1], False, operator=opening_of_distinct_floats)


def opening_of_distinct_floats(image: xr.DataArray) -> xr.DataArray:
    """The worst case. A scene that repeats one tile would have too few values to show it."""
    dither = da.random.default_rng(0).random(image.shape, chunks=image.chunks)
    return dm.area_opening(image + dither, HUGE_AREA)


def run() -> Iterator[Row]:
    (band,) = landsat(2048, 1)
    yield from beside_diplib(band)
    yield beside_higra(band)
    yield from large()
