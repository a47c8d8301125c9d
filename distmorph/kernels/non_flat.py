"""Grey erosion and dilation by a structuring function."""

import numpy as np

from distmorph.kernels.arrays import member_offsets, pad_for, unpad
from distmorph.kernels.compiler import kernel

_BATCH = 1024


def non_flat_extremum(
    values: np.ndarray, valid: np.ndarray | None, heights: np.ndarray, greatest: bool
) -> np.ndarray:
    """Return the least of value − height, or the greatest of value + height, for one band.

    `heights` is a centred window, with NaN outside its support. An invalid pixel keeps its value,
    and so does one whose window holds no valid pixel.
    """
    support = ~np.isnan(heights)
    signed = -values if greatest else values
    padded = pad_for(signed if valid is None else np.where(valid, signed, np.nan), support, np.nan)
    out = np.full_like(padded, np.nan)
    margin = np.ravel_multi_index([side // 2 for side in support.shape], padded.shape)
    offsets, lowered = member_offsets(support, padded.shape), heights[support].astype(values.dtype)
    _erode(padded.reshape(-1), margin, offsets, lowered, out.reshape(-1))
    # Adding to 0 clears the sign of −0.0, which would depend on the order of the scan.
    result = 0 - unpad(out, support) if greatest else 0 + unpad(out, support)
    return np.where(
        np.isnan(result) if valid is None else np.isnan(result) | ~valid, values, result
    )


@kernel
def _erode(
    values: np.ndarray, margin: int, offsets: np.ndarray, heights: np.ndarray, out: np.ndarray
) -> None:
    for start in range(margin, values.size - margin, _BATCH):
        least = out[start : min(start + _BATCH, values.size - margin)]
        for member in range(offsets.size):
            shifted, height = values[start + offsets[member] :], heights[member]
            for i in range(least.size):
                value = shifted[i] - height
                least[i] = value if (value < least[i]) | (least[i] != least[i]) else least[i]
