"""How every kernel is compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numba.extending

from distmorph.kernels.cache import KernelFiles

# For a function that emits LLVM instructions. Kernels call it without its first argument.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.extending.intrinsic


def kernel(function: Callable[..., Any], **options: bool) -> Callable[..., Any]:
    """Compile on first use, release the GIL for Dask's threads, and cache on disk if possible.

    There is no fast-math: it would let each processor round in its own way.
    """
    jit = partial(numba.njit, nogil=True, error_model="numpy", **options)
    try:
        compiled: Any = jit(cache=True)(function)
    except RuntimeError:  # numba found no folder that it may write to
        return jit()(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        name = f"{function.__module__}.{function.__name__}"
        compiled._cache._cache_file = KernelFiles(compiled.stats.cache_path, name)
    return compiled


def bare_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel that allocates nothing, without counting references to its arrays.

    numba otherwise spends an atomic instruction on each array that it passes to a helper.
    """
    return kernel(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a small helper into the kernels that call it."""
    return numba.njit(forceinline=True, error_model="numpy")(function)
