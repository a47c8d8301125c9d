"""What a run shows as it goes: bars on a terminal, and plain dated lines anywhere else."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from distmorph.core.secrets import redact
from distmorph.core.text import printable
from distmorph.io.writing.compute import NamedProgress

log = logging.getLogger("distmorph")

_SECONDS_BETWEEN_LINES = 10


@contextmanager
def showing_progress(quiet: bool) -> Iterator[NamedProgress]:
    """Show the log on standard error, and yield what to tell a scene's name, chunks and total."""
    if quiet or not sys.stderr.isatty():
        with _logging_to(_print_dated, quiet):
            yield _Lines().advance
        return
    from distmorph.display.bars import Bars  # rich is slow to import.

    display = Bars()
    with display.progress, _logging_to(display.progress.console.print, quiet):
        yield display.advance


class _Lines:
    def __init__(self) -> None:
        self._last = time.monotonic()

    def advance(self, name: str, done: int, total: int) -> None:
        if time.monotonic() - self._last >= _SECONDS_BETWEEN_LINES:
            self._last = time.monotonic()
            log.info("%s: %d of %d done", name, done, total)


class _Handler(logging.Handler):
    def __init__(self, show: Callable[[str], None]) -> None:
        super().__init__()
        self._show = show

    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        self._show(printable(redact(level + record.getMessage())))


@contextmanager
def _logging_to(show: Callable[[str], None], quiet: bool) -> Iterator[None]:
    handler, level = _Handler(show), log.level
    log.addHandler(handler)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _print_dated(line: str) -> None:
    print(time.strftime("%Y-%m-%d %H:%M:%S"), line, file=sys.stderr, flush=True)
