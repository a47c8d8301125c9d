"""Fingerprints, by which a resumed run knows its work, also under a later release.

Dask names a result after the code that makes it, so its names change with every release. Where
distmorph can say in plain values what an array is, it notes a digest of those instead.
"""

import hashlib
import json

import dask.array as da
import numpy as np

from distmorph.core.lineage import add_note, read_note
from distmorph.core.plain import to_plain

# Raise this when a result is corrected, so that new chunks never join those of an older release.
_RESULTS_VERSION = 1
_FINGERPRINT = "distmorph_fingerprint"


def digest(*parts: object) -> str:
    """Return a digest of plain values."""
    text = json.dumps([_RESULTS_VERSION, to_plain(parts)], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def describe(array: da.Array, *parts: object) -> None:
    """Note the plain values that settle every element of `array`, whatever its chunks."""
    add_note(array, _FINGERPRINT, digest(*parts))


def fingerprint_of(array: np.ndarray | da.Array | None) -> str | None:
    """Return text that differs between arrays that differ."""
    if array is None:
        return None
    if isinstance(array, da.Array):
        return read_note(array, _FINGERPRINT) or array.name
    values = np.asarray(array)
    if values.dtype.kind not in "biufmM":
        return digest(values.shape, list(map(str, values.flat)))
    return digest(values.shape, values.dtype.str, hashlib.sha256(values.tobytes()).hexdigest())
