"""The keys of a block in turn, each narrowing the members of every window down to a winner."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from distmorph.kernels.gather import follow
from distmorph.kernels.trimmed.counting import MOST_IN_A_SMALL_WINDOW, winners_by_counting
from distmorph.kernels.trimmed.sweeping import frames_of, source_by_sweeping

MAX_MEMBERS = 2**16 - 4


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
        self._keys, self._steps = [np.ascontiguousarray(key) for key in keys], np.array(steps)
        self._trimmed = len(alphas)
        self._alphas = [*alphas, *[0.0] * (len(steps) - len(alphas))]
        self._varying = [_varying_bits(key) for key in self._keys]
        self._bits = max(self._varying).bit_length()

    def pick(
        self,
        source: np.ndarray | None,
        valid: np.ndarray | None,
        window: np.ndarray,
        greatest: bool,
    ) -> np.ndarray:
        """Return the source after each valid place has taken the pixel that wins its window."""
        shape = (self._keys[0] if source is None else source).shape
        quotas = quota_table(self._alphas, int(window.sum()))
        if self._sweeping_is_cheaper(shape, window):
            return source_by_sweeping(
                self._stacked_keys, self._bits, self._steps, quotas, source, valid, window, greatest
            )
        valid = np.ones(shape, bool) if valid is None else valid
        winners = winners_by_counting(
            self._keys, self._varying, self._steps, quotas, source, valid, window, greatest
        )
        return follow(source, winners, window)

    def _sweeping_is_cheaper(self, shape: tuple[int, ...], window: np.ndarray) -> bool:
        """Compare the methods' times, in units of counting one bit of one member.

        The factors are measured. Keys past the trimmed ones and the next see only ties.
        """
        members = int(window.sum())
        if members <= MOST_IN_A_SMALL_WINDOW:
            return False
        busy = self._steps[: self._trimmed + 1]
        counting = math.prod(shape) * sum(
            members * self._varying[key].bit_count() + 256 * self._keys[key].itemsize
            for key in busy
        )
        frames, word = frames_of(shape, window, self._bits)
        sweeping = len(busy) * frames * (850 if word == np.uint32 else 1250)
        return sweeping < counting

    @cached_property
    def _stacked_keys(self) -> np.ndarray:
        return np.array(self._keys, np.uint32)


def _varying_bits(codes: np.ndarray) -> int:
    """Return a mask of the bits that are not the same in all the codes. Only they decide."""
    return int(np.bitwise_or.reduce(codes, None) ^ np.bitwise_and.reduce(codes, None))
