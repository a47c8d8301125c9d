"""What the command may change in a process of its own, and a library must leave alone."""

import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


@contextmanager
def tuned() -> Iterator[None]:
    """Set up the output, numba and the garbage collector."""
    # Tables hold × and α, which a job under an ASCII locale should still be able to print.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # numba makes, and drops, an error for each overload that does not fit. Colouring them is slow.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    modules = 0

    # Importing makes many objects that never die. Searching them for cycles, again and
    # again and then at exit, would take a quarter of a small job's time.
    def spare_what_imports_made(phase: str, _: object) -> None:
        nonlocal modules
        if phase == "start" and len(sys.modules) > modules:
            modules = len(sys.modules)
            gc.freeze()

    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.callbacks.append(spare_what_imports_made)
    try:
        yield
    finally:
        gc.freeze()


def import_lightly() -> None:
    """Import Dask and rasterio without the optional packages that they would load at once.

    Those take a tenth of a small job's time. No command has sparse chunks or uses Dask's FFT, and
    rasterio needs boto3 only if a user's function asks. All of them import as usual afterwards.
    """
    stand_ins: dict[str, Any] = {"scipy.fftpack": None, "scipy.sparse": None}
    if find_spec("boto3"):
        stand_ins["boto3"] = _OnFirstUse("boto3")
    for name, stand_in in stand_ins.items():
        sys.modules.setdefault(name, stand_in)
    try:
        import dask.array  # noqa: F401
        import rasterio  # noqa: F401
    finally:
        for name, stand_in in stand_ins.items():
            _withdraw(name, stand_in)


class _OnFirstUse(ModuleType):
    def __getattr__(self, attribute: str) -> Any:
        _withdraw(self.__name__, self)
        return getattr(import_module(self.__name__), attribute)


def _withdraw(name: str, stand_in: ModuleType | None) -> None:
    if name in sys.modules and sys.modules[name] is stand_in:
        del sys.modules[name]
