"""Means and covariances that add up exactly, so that their grouping cannot matter."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from distmorph.core.errors import DistmorphError
from distmorph.kernels.linear import add_products

_BATCH_VALUES = 2**16
_LEAST_BATCH = 2048
_FEW_KEYS = 16


def sums_exactly(keys: Sequence[np.ndarray]) -> bool:
    """Tell whether a tile's sums of products of these keys are whole numbers that float64 holds."""
    return all(key.dtype.kind in "biu" and key.itemsize <= 2 for key in keys)


@dataclass(frozen=True, eq=False)
class Moments:
    """The sums of the products of (1, *keys) over pixels, as integers or fractions."""

    sums: np.ndarray

    @classmethod
    def of(cls, keys: Sequence[np.ndarray], valid: np.ndarray | None) -> "Moments":
        """Measure one tile. A pixel with an infinite key would swamp the rest, so is left out."""
        for key in keys:
            if key.dtype.kind == "f":
                valid = np.isfinite(key) if valid is None else valid & np.isfinite(key)
        is_whole = valid is None or valid.all()
        values = np.array([key if is_whole else key[valid] for key in keys]).reshape(len(keys), -1)
        count = values.shape[1]
        # Measuring from one of the pixels keeps the digits of a small spread about a large mean.
        is_exact, origin = sums_exactly(keys), np.zeros((len(keys), 1))
        if count and not is_exact:
            origin[:] = values[:, :1]
        step = max(_BATCH_VALUES // len(keys), _LEAST_BATCH)
        sums, batch = np.zeros((len(keys) + 1,) * 2), np.ones((len(keys) + 1, min(step, count)))
        # BLAS is slow at symmetric products of few rows, so then the row of ones is left out.
        first = int(is_exact and len(keys) <= _FEW_KEYS)
        sums[0, 0] = first * count
        for start in range(0, count, step):
            part = batch[:, : min(step, count - start)]
            part[1:] = values[:, start : start + step]
            if is_exact:
                sums[first:] += part[first:] @ part.T
            else:
                with np.errstate(over="ignore"):
                    part[1:] -= origin
                add_products(np.ascontiguousarray(part.T), sums)
        if not np.isfinite(sums).all():
            raise DistmorphError(
                "the image's values are too large to have a variance; "
                "if the largest are fill values, name them with nodata"
            )
        exact, shift = _exact(np.tril(sums) + np.tril(sums, -1).T), _exact(np.append(0, origin))
        exact = exact + np.outer(shift, exact[0])
        return cls(exact + np.outer(exact[:, 0], shift))

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.sums + other.sums)

    @property
    def count(self) -> int:
        """The number of pixels."""
        return int(self.sums[0, 0])

    @property
    def mean(self) -> np.ndarray:
        """The mean of each key."""
        return (self.sums[0, 1:] / self.count).astype(np.float64)

    @property
    def covariance(self) -> np.ndarray:
        """The keys' sample covariance, rounded once."""
        totals = self.sums[0, 1:]
        spread = self.count * self.sums[1:, 1:] - np.outer(totals, totals)
        return (spread / (self.count * max(self.count - 1, 1))).astype(np.float64)


def _exact(values: np.ndarray) -> np.ndarray:
    if (np.abs(values) < 2**62).all() and (values == np.rint(values)).all():
        return values.astype(np.int64).astype(object)
    return np.frompyfunc(Fraction, 1, 1)(values)
