"""How every kernel is compiled."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numba.extending
from numba.core import event

from distmorph.kernels.cache import KernelCache

log = logging.getLogger("distmorph")

# For a function that emits LLVM instructions. Kernels call it without its first argument.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.extending.intrinsic


def kernel(function: Callable[..., Any], **hints: bool) -> Callable[..., Any]:
    """Compile on first use, release the GIL for Dask's threads, and cache on disk if possible.

    There is no fast-math: it would let each processor round in its own way.
    """
    known: Any = _known_options(no_cfunc_wrapper=True, **hints)
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **known)(function)
    with suppress(AttributeError):  # Another numba, or one that is told not to compile.
        compiled._cache = KernelCache(function, compiled._cache)
    return compiled


def bare_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel that allocates nothing, without counting references to its arrays.

    numba otherwise spends an atomic instruction on each array that it passes to a helper.
    """
    return kernel(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a small helper into the kernels that call it."""
    register: Any = numba.extending.register_jitable
    known = _known_options(no_cfunc_wrapper=True)
    return register(forceinline=True, error_model="numpy", **known)(function)


def _known_options(**options: bool) -> dict[str, bool]:
    """Return those of some undocumented options that this numba has. They only save time."""
    try:
        known = numba.core.cpu.CPUTargetOptions
    except AttributeError:
        return {}
    return {name: value for name, value in options.items() if hasattr(known, name)}


class _Announcer(event.Listener):
    """Explains the wait for the first kernel that is not on disk."""

    has_spoken = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""
        if not self.has_spoken and module.startswith("distmorph."):
            self.has_spoken = True
            log.info("compiling kernels, which takes some seconds on their first use")

    def on_end(self, event: Any) -> None:
        pass


_announcer = _Announcer()
event.register("numba:compile", _announcer)
