"""Exit codes, and how errors and signals become them."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

from distmorph.core.errors import DistmorphError

_BAD_INPUT = (DistmorphError, FileExistsError, FileNotFoundError, IsADirectoryError,
              NotADirectoryError, PermissionError)  # fmt: skip


class ExitCode(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    SOME_SCENES_FAILED = 3
    INTERRUPTED = 128 + signal.SIGINT
    TERMINATED = 128 + signal.SIGTERM


def code_for(error: Exception) -> ExitCode:
    """Tell what the user must change from what may go better on another try."""
    return ExitCode.BAD_INPUT if isinstance(error, _BAD_INPUT) else ExitCode.FAILED


@contextmanager
def stopping_on_signals() -> Iterator[list[ExitCode]]:
    """Make SIGTERM unwind like Ctrl-C, and list what arrived. A second signal kills at once."""
    received: list[ExitCode] = []

    def stop(number: int, frame: object) -> None:
        received.append(ExitCode(128 + number))
        for each in previous:
            signal.signal(each, signal.SIG_DFL)
        raise KeyboardInterrupt

    previous = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
