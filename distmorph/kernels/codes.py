"""Codes: unsigned integers that sort as the values do, so that kernels need few dtypes."""

import numpy as np
from numpy.typing import DTypeLike

from distmorph.kernels.arrays import as_unsigned, flat_input
from distmorph.kernels.compiler import kernel


def encode(values: np.ndarray) -> np.ndarray:
    """Return codes that `decode` turns back bit for bit. −0.0 sorts below 0.0."""
    bits = as_unsigned(values)
    if values.dtype.kind in "bu":
        return bits
    if values.dtype.kind == "i":
        return bits ^ _sign_bit(bits)
    return _flip_floats(bits, _sign_bit(bits), np.empty(bits.shape, bits.dtype))


def decode(codes: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Undo `encode`."""
    if np.dtype(dtype).kind in "bu":
        return codes.view(dtype)
    return decode_into(codes, np.empty(codes.shape, dtype))


def decode_into(codes: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Undo `encode`, in an array that is contiguous for each index of its first axis."""
    bits = as_unsigned(out)
    if out.dtype.kind == "f":
        _flip_floats(codes, codes.dtype.type(0), bits)
    elif out.dtype.kind == "i":
        np.bitwise_xor(codes, _sign_bit(codes), out=bits)
    else:
        np.copyto(bits, codes)
    return out


def encode_key(values: np.ndarray) -> np.ndarray:
    """Return codes that are equal where the values are: −0.0 is 0.0, and NaN is infinity."""
    if values.dtype.kind != "f":
        return encode(values)
    bits = as_unsigned(values)
    codes = np.empty(bits.shape, bits.dtype)
    infinity = np.array(np.inf, values.dtype).view(bits.dtype)[()]
    _encode_floats(flat_input(bits), _sign_bit(bits), infinity, codes.reshape(-1))
    return codes


def _sign_bit(bits: np.ndarray) -> np.unsignedinteger:
    return bits.dtype.type(1 << (8 * bits.itemsize - 1))


def _flip_floats(bits: np.ndarray, negative: np.unsignedinteger, out: np.ndarray) -> np.ndarray:
    """Invert a number whose sign bit equals `negative`, and of any other the sign bit alone."""
    if out.flags.c_contiguous and (bits.flags.c_contiguous or bits.ndim < 3):
        _flip(flat_input(bits), _sign_bit(bits), negative, out.reshape(-1))
    else:  # a strip of several bands, each of which is contiguous
        for band, out_band in zip(bits, out, strict=True):
            _flip_floats(band, negative, out_band)
    return out


@kernel
def _flip(bits: np.ndarray, sign: int, negative: int, out: np.ndarray) -> None:
    for i in range(bits.size):
        out[i] = ~bits[i] if bits[i] & sign == negative else bits[i] ^ sign


@kernel
def _encode_floats(bits: np.ndarray, sign: int, infinity: int, codes: np.ndarray) -> None:
    for i in range(bits.size):
        magnitude = bits[i] & ~sign
        negative = (bits[i] >= sign) & (magnitude <= infinity)
        codes[i] = sign - magnitude if negative else sign + min(magnitude, infinity)
