"""Matrix products and whitening that, like linear.py, round alike on every machine."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from distmorph.kernels.linear import eigen, project

# A correlation matrix's eigenvalues below this are rounding, not variation.
_LEAST_VARIANCE = 1e-10


def mix(bands: Sequence[np.ndarray] | np.ndarray, weights: ArrayLike) -> np.ndarray:
    """Return `weights @ bands`: one weighted sum for each row of weights, as float64."""
    return project(bands, np.zeros(len(bands)), np.atleast_2d(weights))  # type: ignore[arg-type]


def whitening(covariance: np.ndarray) -> np.ndarray:
    """Return `W` such that `W @ covariance @ W.T` is 1 or, where nothing varies, 0 on its diagonal.

    Under `W`, the Mahalanobis distance is the Euclidean one. The keys are standardised first, so
    that their units cannot matter.
    """
    deviations = np.sqrt(covariance.diagonal().clip(0))
    scales = 1 / np.where(deviations > 0, deviations, np.inf)
    variances, directions = eigen(covariance * scales * scales[:, None])
    spreads = np.sqrt(np.where(variances > _LEAST_VARIANCE, variances, np.inf))
    return directions * scales / spreads[:, None]
