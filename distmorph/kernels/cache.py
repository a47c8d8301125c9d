"""Compiled kernels on disk, in a form that a whole cluster can share.

numba numbers its files in the order that they are written, and lists them in an index. So two
processes that compile at once, for other arguments or other processors, can each be left pointing
at the other's code. It also misses changes to helpers that are inlined from another file.
"""

import hashlib
import pickle
import sys
from contextlib import suppress
from inspect import signature
from pathlib import Path
from typing import Any

import numba

from distmorph.files import write_whole

_SOURCES = b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.rglob("*.py"))))
_STAMP = hashlib.sha256(numba.__version__.encode() + _SOURCES).digest()


def use_kernel_files(compiled: Any) -> bool:
    """Have a function that numba caches use `KernelFiles`. Returns False if this numba cannot."""
    try:
        theirs = _argument_counts(compiled._cache._cache_file)
        files = KernelFiles(compiled.stats.cache_path, f"{compiled.__module__}.{compiled.__name__}")
    except AttributeError:
        return False
    compiled._cache._cache_file = files
    return theirs == _argument_counts(files)


def _argument_counts(files: Any) -> list[int]:
    return [len(signature(method).parameters) for method in (files.load, files.save)]


class KernelFiles:
    """Takes the place of numba's index: one file for each variant, named after it."""

    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._name = Path(folder), name

    def load(self, variant: Any) -> Any:
        """Return what `save` was given under the same sources, or None."""
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            stored = self._path(variant).read_bytes()
            if stored.startswith(_STAMP):
                return pickle.loads(stored.removeprefix(_STAMP))
        return None

    def save(self, variant: Any, compiled: Any) -> None:
        """Write a file that appears whole. A full disk costs only another compilation."""
        with suppress(OSError, pickle.PicklingError, TypeError, AttributeError):
            stamped = _STAMP + pickle.dumps(compiled)
            write_whole(self._path(variant), stamped, scratch=self._folder)

    def _path(self, variant: Any) -> Path:
        """A variant holds the argument types and the processor."""
        text = repr((variant, sys.implementation.cache_tag))
        return self._folder / f"{self._name}.{hashlib.sha256(text.encode()).hexdigest()[:32]}.nbc"
