"""Linear algebra that rounds alike on every machine and in every block.

BLAS and LAPACK group their sums by the shape of the block, the processor and the number of
threads. These loops add in one fixed order, and are vectorised across independent sums.
"""

from collections.abc import Sequence

import numpy as np

from distmorph.kernels.arrays import flat_input
from distmorph.kernels.compiler import bare_kernel, kernel

_BATCH = 512
_MOST_SWEEPS = 100
# Python diagonalises a matrix of this size sooner than numba loads the kernel.
_MOST_UNCOMPILED = 8


def project(bands: Sequence[np.ndarray], centre: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return `weights @ (pixel - centre)` for every pixel, as float64 (key, ...)."""
    stacked = np.asarray(bands)
    if stacked.dtype == np.float16:  # numba has no float16
        stacked = stacked.astype(np.float32)
    out = np.zeros((len(weights), *stacked.shape[1:]))
    centre, weights = np.array(centre, np.float64), np.array(weights, np.float64, order="C")
    flat = flat_input(stacked).reshape(len(stacked), -1)
    _project(flat, centre, weights, np.empty(_BATCH), out.reshape(len(out), -1))
    return out


@bare_kernel
def _project(
    bands: np.ndarray, centre: np.ndarray, weights: np.ndarray, centred: np.ndarray, out: np.ndarray
) -> None:
    for start in range(0, bands.shape[1], _BATCH):
        size = min(_BATCH, bands.shape[1] - start)
        for band in range(bands.shape[0]):
            mean = centre[band]
            for i in range(size):
                centred[i] = bands[band, np.uintp(start + i)] - mean
            for key in range(weights.shape[0]):
                weight = weights[key, band]
                for i in range(size):
                    out[key, np.uintp(start + i)] += weight * centred[i]


@kernel
def add_products(pixels: np.ndarray, products: np.ndarray) -> None:
    """Add `pixels.T @ pixels` to the lower triangle of `products`, pixel by pixel."""
    for pixel in range(pixels.shape[0]):
        for i in range(pixels.shape[1]):
            value = pixels[pixel, i]
            for j in range(i + 1):
                products[i, j] += value * pixels[pixel, j]


def eigen(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a symmetric matrix's eigenvalues, greatest first, and its eigenvectors as rows.

    The entry of greatest magnitude in each eigenvector is positive.
    """
    rotated, vectors = np.array(matrix, np.float64, order="C"), np.eye(len(matrix))
    with np.errstate(all="ignore"):
        (_jacobi if len(matrix) <= _MOST_UNCOMPILED else _compiled_jacobi)(rotated, vectors)
    order = np.argsort(-rotated.diagonal(), kind="stable")
    vectors = vectors[order]
    leading = vectors[np.arange(len(vectors)), np.abs(vectors).argmax(axis=1)]
    return rotated.diagonal()[order], vectors * np.sign(leading)[:, None]


def _jacobi(matrix: np.ndarray, vectors: np.ndarray) -> None:
    """Rotate each pair of axes in turn until the matrix is diagonal."""
    size = len(matrix)
    for _ in range(_MOST_SWEEPS):
        settled = True
        for p in range(size):
            for q in range(p + 1, size):
                pp, qq, pq = matrix[p, p], matrix[q, q], matrix[p, q]
                if abs(pq) <= 2.0**-53 * np.sqrt(abs(pp)) * np.sqrt(abs(qq)):
                    continue
                settled = False
                ratio = (qq - pp) / (2 * pq)
                tangent = np.copysign(1.0, ratio) / (abs(ratio) + np.sqrt(ratio * ratio + 1))
                cosine = 1 / np.sqrt(tangent * tangent + 1)
                for rows in (matrix, vectors):
                    upper, lower = rows[p], rows[q]
                    for i in range(size):
                        a, b = upper[i], lower[i]
                        upper[i], lower[i] = cosine * (a - tangent * b), cosine * (b + tangent * a)
                matrix[p, p], matrix[q, q] = pp - tangent * pq, qq + tangent * pq
                matrix[p, q] = matrix[q, p] = 0.0
                for i in range(size):
                    matrix[i, p], matrix[i, q] = matrix[p, i], matrix[q, i]
        if settled:
            return


_compiled_jacobi = kernel(_jacobi)
