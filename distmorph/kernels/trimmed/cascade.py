"""The keys of a block in turn, each narrowing the members of every window down to a winner."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from distmorph.kernels.arrays import flat_input
from distmorph.kernels.gather import follow
from distmorph.kernels.trimmed.counting import MOST_IN_A_SMALL_WINDOW, winners_by_counting
from distmorph.kernels.trimmed.sweeping import source_by_sweeping, swept_pixels

MAX_MEMBERS = 2**16 - 4
# Sweeping a pixel for one key takes as long as counting about this many of a member's bits.
_BITS_IN_A_SWEEP = 0.8


def quota_table(alphas: Sequence[float], members: int) -> np.ndarray:
    """Return the quota of each trimmed key (rows) for each number of valid members (columns)."""
    table = np.empty((len(alphas), members + 1), np.int64)
    quotas = np.arange(members + 1)
    for row, alpha in zip(table, alphas, strict=True):
        row[:] = quotas = np.maximum(1, np.ceil(alpha * quotas - 1e-9))
    return table


class Cascade:
    """Keys, as codes of up to 32 bits, and the `steps` that list them by position.

    The first steps trim by `alphas`, and the rest compare lexicographically.
    """

    def __init__(
        self, keys: Sequence[np.ndarray], steps: Sequence[int], alphas: Sequence[float]
    ) -> None:
        self._keys, self._steps = keys, np.array(steps)
        self._alphas = [*alphas, *[0.0] * (len(steps) - len(alphas))]
        self._varying = [_varying_bits(key) for key in keys]
        # Later steps see only ties, and so cost little.
        self._costly = self._varying[: len(alphas) + 1]

    def pick(
        self,
        source: np.ndarray | None,
        valid: np.ndarray | None,
        window: np.ndarray,
        greatest: bool,
    ) -> np.ndarray:
        """Return the source after each valid place has taken the pixel that wins its window."""
        shape = (self._keys[0] if source is None else source).shape
        members = np.count_nonzero(window)
        quotas = quota_table(self._alphas, members)
        if self._sweeping_is_cheaper(shape, window):
            if source is None:
                source = np.arange(math.prod(shape), dtype=np.uint32).reshape(shape)
            bits = np.array([varying.bit_length() for varying in self._varying])
            return source_by_sweeping(
                self._stacked_keys, bits, self._steps, quotas, source, valid, window, greatest
            )
        valid = np.ones(shape, bool) if valid is None else valid
        winners = winners_by_counting(
            self._keys, self._varying, self._steps, quotas, source, valid, window, greatest
        )
        return follow(source, winners, window)

    def _sweeping_is_cheaper(self, shape: tuple[int, ...], window: np.ndarray) -> bool:
        members = np.count_nonzero(window)
        counted = math.prod(shape) * members * sum(bits.bit_count() for bits in self._costly)
        swept = swept_pixels(shape, window) * 512 * len(self._costly) * _BITS_IN_A_SWEEP
        return members > MOST_IN_A_SMALL_WINDOW and swept < counted

    @cached_property
    def _stacked_keys(self) -> np.ndarray:
        return np.array([flat_input(key) for key in self._keys], np.uint32)


def _varying_bits(codes: np.ndarray) -> int:
    """Return a mask of the bits that are not the same in all the codes. Only they decide."""
    return int(np.bitwise_or.reduce(codes, None) ^ np.bitwise_and.reduce(codes, None))
