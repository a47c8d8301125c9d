"""Angles and roots from +, −, × and ÷ alone, which every processor rounds alike.

NumPy and the C library choose their transcendental functions by the processor, and the choices
differ in the last bit.
"""

import math

import numpy as np

from distmorph.kernels.compiler import inlined

_TAN_OF_A_SIXTEENTH_TURN = math.sqrt(2) - 1
# Taylor's series of arctan, highest power first. This many terms reach float64's precision.
_SERIES = tuple((-1) ** term / (2 * term + 1) / math.tau for term in reversed(range(20)))
_BITS_OF_ONE = 1023 << 52
_NEWTON_STEPS = 5


@inlined
def turns(y: float, x: float) -> float:
    """Return `atan2(y, x)` in turns, from 0 to 1/2, for y ≥ 0."""
    low, high = min(y, abs(x)), max(y, abs(x))
    is_wide = low > _TAN_OF_A_SIXTEENTH_TURN * high
    ratio = (low - high if is_wide else low) / (low + high if is_wide else high)
    square, even, odd = ratio * ratio, 0.0, 0.0
    for term in range(0, len(_SERIES), 2):  # two chains of products, which run side by side
        odd = odd * (square * square) + _SERIES[term]
        even = even * (square * square) + _SERIES[term + 1]
    angle = (even + odd * square) * ratio + (0.125 if is_wide else 0.0)
    angle = 0.25 - angle if y > abs(x) else angle
    return 0.5 - angle if x < 0 else angle


@inlined
def root(value: float, degree: int) -> float:
    """Return the cube or fifth root of a positive number."""
    # A float's bits are nearly its logarithm, so dividing them gives 1 / root within 6 %.
    logarithm = (np.float64(value).view(np.int64) - _BITS_OF_ONE) * (1 / degree)
    inverse = np.int64(_BITS_OF_ONE - np.int64(logarithm)).view(np.float64)
    for _ in range(_NEWTON_STEPS):  # on the inverse, which needs no division
        square = inverse * inverse
        power = (value * inverse) * (square if degree == 3 else square * square)
        inverse += inverse * (1 - power) * (1 / degree)
    return 1 / inverse
