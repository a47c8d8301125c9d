"""What GDAL says through rasterio: its errors, and its log, which quotes signed URLs."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rasterio.errors import RasterioError

from distmorph.core.secrets import redact

try:
    # rasterio raises GDAL's own errors from some calls, and gives their class no public name.
    from rasterio._err import CPLE_BaseError
except ImportError:
    CPLE_BaseError = RasterioError

GDAL_ERRORS = (RasterioError, CPLE_BaseError)

# GDAL logs on the thread that called it, and no value can be passed along that way.
_redact: ContextVar[Callable[[str], str] | None] = ContextVar("redact", default=None)
_failures: ContextVar[dict[str, int] | None] = ContextVar("failures", default=None)
_GAVE_UP = re.compile(r"HTTP response code on (.+): (\d+)$")


@contextmanager
def redacting_log(hide: Callable[[str], str] = redact) -> Iterator[None]:
    """Pass what rasterio logs from this thread through `hide`."""
    token = _redact.set(hide)
    try:
        yield
    finally:
        _redact.reset(token)


@contextmanager
def failed_requests() -> Iterator[dict[str, int]]:
    """Collect the status of each URL that GDAL gives up on in this thread, which it only logs."""
    failures: dict[str, int] = {}
    token = _failures.set(failures)
    try:
        yield failures
    finally:
        _failures.reset(token)


def _filter(record: logging.LogRecord) -> bool:
    if (failures := _failures.get()) is not None and (
        found := _GAVE_UP.search(record.getMessage())
    ):
        failures[found[1]] = int(found[2])
    if hide := _redact.get():
        record.msg, record.args = hide(record.getMessage()), ()
    return True


# A logger's filters do not see the records of the loggers below it.
for _name in [name for name in logging.root.manager.loggerDict if name.startswith("rasterio.")]:
    logging.getLogger(_name).addFilter(_filter)
