"""The map under which the Mahalanobis distance is the Euclidean one."""

import numpy as np

from distmorph.kernels.linear import eigen

# A correlation matrix's eigenvalues below this are rounding, not variation.
_LEAST_VARIANCE = 1e-10


def whitening(covariance: np.ndarray) -> np.ndarray:
    """Return `W` such that `W @ covariance @ W.T` is 1 or, where nothing varies, 0 on its diagonal.

    The keys are standardised first, so that their units cannot matter.
    """
    deviations = np.sqrt(covariance.diagonal().clip(0))
    scales = 1 / np.where(deviations > 0, deviations, np.inf)
    variances, directions = eigen(covariance * scales * scales[:, None])
    spreads = np.sqrt(np.where(variances > _LEAST_VARIANCE, variances, np.inf))
    return directions * scales / spreads[:, None]
