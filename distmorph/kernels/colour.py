"""Colour conversions, from float64 (red, green, blue; pixel) with `white` as full intensity.

Each works on the raw values and divides last, so integer pixels whose keys are equal on paper
get keys that are equal bit for bit. Hues are in turns.
"""

import math

import numpy as np

from distmorph.kernels.compiler import inlined, kernel
from distmorph.kernels.elementary import root, turns

LUMINANCE_PER_MILLE = (299, 587, 114)
_SQRT_3 = math.sqrt(3)
# Per million, for the illuminant D65.
_X, _Y, _Z = (412453, 357580, 180423), (212671, 715160, 72169), (19334, 119193, 950227)


@inlined
def _mix(weights: tuple[int, int, int], red: float, green: float, blue: float) -> float:
    return weights[0] * red + weights[1] * green + weights[2] * blue


@inlined
def _closeness(from_red: float, green: float, blue: float, reference: float) -> float:
    """Return minus a hue's distance from the reference, given that from red, or NaN for grey."""
    hue = (from_red if green >= blue else -from_red) if from_red > 0 else 0.0
    return 0.0 - abs(hue - reference - np.rint(hue - reference))


@kernel
def to_ihls(reference: float, rgb: np.ndarray, white: float, out: np.ndarray) -> None:
    for i in range(rgb.shape[1]):
        red, green, blue = rgb[0, i], rgb[1, i], rgb[2, i]
        chroma = max(red, green, blue) - min(red, green, blue)
        # Dividing first gives colours of one hue the very same angle.
        hue = turns(_SQRT_3 * (abs(green - blue) / chroma), (2 * red - green - blue) / chroma)
        out[0, i] = _mix(LUMINANCE_PER_MILLE, red, green, blue) / (1000 * white)
        out[1, i] = chroma / white
        out[2, i] = _closeness(hue, green, blue, reference)


@kernel
def to_lsh(reference: float, rgb: np.ndarray, white: float, out: np.ndarray) -> None:
    for i in range(rgb.shape[1]):
        red, green, blue = rgb[0, i], rgb[1, i], rgb[2, i]
        high, low = max(green, blue), min(green, blue)
        middle = min(max(red, low), high)
        above, below = max(red, high) - middle, middle - min(red, low)
        doubled = above + below + max(above, below)
        lean = (above - below) / doubled
        sixths = 0.5 - lean if red > high else 1.5 + lean if red > low else 2.5 - lean
        out[0, i] = (red + green + blue) / (3 * white)
        out[1, i] = doubled / (2 * white)
        out[2, i] = _closeness(sixths / 6, green, blue, reference)


@kernel
def to_hsv(reference: float, rgb: np.ndarray, white: float, out: np.ndarray) -> None:
    for i in range(rgb.shape[1]):
        red, green, blue = rgb[0, i], rgb[1, i], rgb[2, i]
        high, low = max(green, blue), min(green, blue)
        value = max(red, high)
        chroma = value - min(red, low)
        sixths = (high - low if red >= high else 2 * chroma + (low - red)) / chroma
        out[0, i] = value / white
        out[1, i] = chroma / value if value > 0 else 0.0
        out[2, i] = _closeness(sixths / 6, green, blue, reference)


@inlined
def _compress(
    weights: tuple[int, int, int], red: float, green: float, blue: float, white: float
) -> float:
    share = _mix(weights, red, green, blue) / _mix(weights, white, white, white)
    cube_root = root(share, 3)
    return cube_root if share > 0.008856 else 7.787 * share + 16 / 116


@kernel
def to_cielab(is_srgb: bool, rgb: np.ndarray, white: float, out: np.ndarray) -> None:
    """Overwrites `rgb` if it has the gamma of sRGB."""
    if is_srgb:
        values = rgb.reshape(-1)
        for i in range(values.size):
            value = values[i] / white
            base = (value + 0.055) * (1 / 1.055)
            curved = base * base * root(base * base, 5)
            values[i] = curved if value > 0.04045 else value * (1 / 12.92)
        white = 1.0
    for i in range(rgb.shape[1]):
        red, green, blue = rgb[0, i], rgb[1, i], rgb[2, i]
        x, y = _compress(_X, red, green, blue, white), _compress(_Y, red, green, blue, white)
        z = _compress(_Z, red, green, blue, white)
        out[0, i], out[1, i], out[2, i] = 116 * y - 16, 500 * (x - y), 200 * (y - z)


@kernel
def to_mixtures(
    weights: tuple[tuple[int, int, int], ...],
    divisor: int,
    rgb: np.ndarray,
    white: float,
    out: np.ndarray,
) -> None:
    for key in range(3):
        for i in range(rgb.shape[1]):
            out[key, i] = _mix(weights[key], rgb[0, i], rgb[1, i], rgb[2, i]) / (divisor * white)
