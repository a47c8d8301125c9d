"""Compiled kernels on disk, in a form that a whole cluster can share.

numba numbers its files in the order that they are written, and lists them in an index. So two
processes that compile at once, for other arguments or other processors, can each be left pointing
at the other's code. It also misses changes to helpers that are inlined from another file.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numba

from distmorph.files import write_whole

_CORE: Any = numba.core
_SOURCES = b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.rglob("*.py"))))
_STAMP = hashlib.sha256(numba.__version__.encode() + _SOURCES).digest()


class KernelCache:
    """One kernel's cache: numba's own, over `KernelFiles`, and made only once it is called.

    It rests on names that numba does not document. Without them it is `uncached`, and so slower.
    """

    def __init__(self, function: Callable[..., Any], uncached: Any) -> None:
        self._function, self._uncached = function, uncached
        self._name = f"{function.__module__}.{function.__name__}"

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numbas, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load machine code, which needs only numba's allocator.

        numba's own method first imports and registers all that it can compile, SciPy's linear
        algebra too, for a tenth of a small job's time. Its compiler does so again when it must.
        """
        try:
            start_allocator, load = _CORE.runtime.rtsys.initialize, self._numbas._load_overload
        except AttributeError:
            return self._numbas.load_overload(signature, context)
        start_allocator(context)
        return load(signature, context)

    @cached_property
    def _numbas(self) -> Any:
        with suppress(AttributeError, RuntimeError):  # The second: no folder may be written to.
            cache = _CORE.dispatcher.FunctionCache(self._function)
            theirs, files = cache._cache_file, KernelFiles(cache.cache_path, self._name)
            if _argument_counts(theirs) == _argument_counts(files):
                cache._cache_file = files
                return cache
        return self._uncached


def _argument_counts(files: Any) -> list[int]:
    return [len(inspect.signature(method).parameters) for method in (files.load, files.save)]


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
