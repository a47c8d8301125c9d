"""Order statistics of windows, by a sorting network that runs on many windows at once."""

from functools import lru_cache

import numpy as np

from distmorph.kernels.arrays import aligned_empty, member_offsets, pad_for, unpad
from distmorph.kernels.compiler import kernel
from distmorph.kernels.simd.lanes import VECTOR_BYTES, least, load, store

MAX_MEMBERS = 2**14


def count_members(valid: np.ndarray, window: np.ndarray) -> np.ndarray:
    """Return how many valid places lie under a centred window at each place."""
    padded = pad_for(valid, window, False)
    counts = np.zeros(valid.shape, np.uint8 if np.count_nonzero(window) < 256 else np.uint16)
    for corner in np.argwhere(window):
        counts += padded[*map(slice, corner, corner + valid.shape)].view(np.uint8)
    return counts


def window_ranks(
    codes: np.ndarray, valid: np.ndarray, window: np.ndarray, first: np.ndarray, count: int
) -> np.ndarray:
    """Sort the valid codes under a centred window, and return `count` of them from `first` on.

    The window spans the last axes, and `first` gives a rank from 0 for each of their places. The
    result is (count, *codes.shape). Ranks past a window's last member hold no meaning.
    """
    last = np.iinfo(codes.dtype).max
    lanes, members = VECTOR_BYTES // codes.itemsize, int(window.sum())
    starts = pad_for(first.astype(np.uint16), window, 0)
    offsets = member_offsets(window, starts.shape)
    margin = int(np.ravel_multi_index([side // 2 for side in window.shape], starts.shape))

    flat = np.full(starts.size + lanes, last, codes.dtype)
    ranked = np.empty((count, starts.size), codes.dtype)
    scratch = aligned_empty(members * lanes, codes.dtype)
    out = np.empty((count, *codes.shape), codes.dtype)
    for index in np.ndindex(codes.shape[: -window.ndim]):
        np.copyto(unpad(flat[:-lanes].reshape(starts.shape), window), codes[index], where=valid)
        _sort_windows(flat, margin, offsets, _network(members), starts.reshape(-1), scratch, ranked)
        out[:, *index] = unpad(ranked.reshape(count, *starts.shape), window)
    return out


@lru_cache(maxsize=8)
def _network(size: int) -> np.ndarray:
    """Return the pairs that Batcher's merge exchange compares (Knuth's Algorithm 5.2.2M)."""
    places, pairs = np.arange(size), [np.empty((0, 2), int)]
    powers = [2**bit for bit in reversed(range(int(size - 1).bit_length()))]
    for p in powers:
        for distance, side in [(p, 0), *((q - p, p) for q in powers if q > p)]:
            lower = places[(places < size - distance) & (places & p == side)]
            pairs.append(np.column_stack([lower, lower + distance]))
    return np.concatenate(pairs).astype(np.uint16)


@kernel
def _sort_windows(
    codes: np.ndarray,
    margin: int,
    offsets: np.ndarray,
    network: np.ndarray,
    first: np.ndarray,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    members, end = offsets.size, first.size - margin
    lanes = VECTOR_BYTES // codes.itemsize
    for start in range(margin, end, lanes):
        for member in range(members):
            store(scratch, member * lanes, load(codes, start + offsets[member]))
        for pair in range(len(network)):
            lower, upper = network[pair, 0] * lanes, network[pair, 1] * lanes
            a, b = load(scratch, lower), load(scratch, upper)
            lesser = least(a, b)
            store(scratch, lower, lesser)
            store(scratch, upper, a ^ b ^ lesser)
        for step in range(len(out)):
            for lane in range(min(lanes, end - start)):
                rank = min(first[start + lane] + step, members - 1)
                out[step, start + lane] = scratch[rank * lanes + lane]
