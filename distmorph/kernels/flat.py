"""Flat erosion and dilation of unsigned codes, which is all that a total order needs."""

import numpy as np

from distmorph.kernels.chords import planar_extremum


def flat_extremum(
    codes: np.ndarray, valid: np.ndarray | None, window: np.ndarray, greatest: bool
) -> np.ndarray:
    """Return the extremum of the valid codes under a centred window, over the last axes.

    An invalid pixel keeps its code, and so does one whose window holds no valid pixel.
    """
    has_centre = window.flat[window.size // 2]
    if valid is None and has_centre:
        return _extremum(codes, window, greatest)
    if valid is None:
        valid = np.ones(codes.shape[-window.ndim :], bool)
    result = _extremum(_fill(codes, valid, greatest), window, greatest)
    changes = valid if has_centre else valid & _extremum(valid.view("u1"), window, True).view(bool)
    # Bitwise, since a masked copy mispredicts a branch at every scattered invalid pixel.
    result ^= codes
    result &= np.negative(changes, dtype=codes.dtype)
    result ^= codes
    return result


def _fill(codes: np.ndarray, valid: np.ndarray, greatest: bool) -> np.ndarray:
    """Give invalid pixels the code that never wins."""
    keep = np.negative(valid, dtype=codes.dtype)
    return codes & keep if greatest else codes | ~keep


def _extremum(codes: np.ndarray, window: np.ndarray, greatest: bool) -> np.ndarray:
    if window.ndim <= 2:
        return planar_extremum(codes, window, greatest)
    # Each distinct slice of the window is applied once, and shifted to wherever it occurs.
    axis, result = -window.ndim, np.full_like(codes, 0 if greatest else np.iinfo(codes.dtype).max)
    target, length = np.moveaxis(result, axis, 0), codes.shape[axis]
    slices, kinds = np.unique(window, axis=0, return_inverse=True)
    for kind in np.flatnonzero(slices.reshape(len(slices), -1).any(axis=1)):
        part = np.moveaxis(_extremum(codes, slices[kind], greatest), axis, 0)
        for shift in np.flatnonzero(kinds == kind) - len(window) // 2:
            count = max(length - abs(shift), 0)
            into = target[max(-shift, 0) :][:count]
            (np.maximum if greatest else np.minimum)(into, part[max(shift, 0) :][:count], out=into)
    return result
