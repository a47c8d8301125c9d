"""The few pixels that can win a window under a lexicographic comparison.

A winner has the best leading bits of its window, and so is left as it was by their opening (or
closing, for the greatest). That holds for about two pixels in every window's worth. Two flat
filters of short codes find them, and cost much less than ranking the others.
"""

import numpy as np

from distmorph.kernels.flat import flat_extremum


def _leading_half(codes: np.ndarray) -> np.ndarray:
    """Return codes of half the width, or of 16 bits, which never sort against the whole ones."""
    if codes.itemsize <= 2:
        return codes
    low, half = codes.min(), np.empty(codes.shape, f"u{codes.itemsize // 2}")
    shift = max(int(codes.max() - low).bit_length() - 8 * half.itemsize, 0)
    return np.right_shift(codes - low, shift, out=half, casting="unsafe")


def shortlist(
    first_column: np.ndarray, valid: np.ndarray | None, window: np.ndarray, greatest: bool
) -> np.ndarray:
    """Return the flat indices of all pixels that an erosion or dilation can keep, and some more.

    The window must hold its centre.
    """
    leading = _leading_half(first_column)
    best = flat_extremum(leading, valid, window, greatest)
    return np.flatnonzero(flat_extremum(best, valid, np.flip(window), not greatest) == leading)
