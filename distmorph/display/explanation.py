"""An error as one line, for logs, reports and terminals."""

from collections.abc import Mapping
from concurrent.futures import CancelledError
from typing import Any

from distmorph.core.errors import DistmorphError
from distmorph.core.secrets import redact
from distmorph.core.text import printable


def explain(error: BaseException, storage_options: Mapping[str, Any] | None = None) -> str:
    """Return one line that says what went wrong and holds no credentials."""
    kind = type(error).__name__
    if isinstance(error, OSError) and error.strerror:
        line = f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    elif isinstance(error, MemoryError) or kind == "KilledWorker":
        line = "a worker died or ran out of memory; try smaller --chunks, with --resume"
    elif isinstance(error, UnicodeEncodeError):
        line = f"this locale cannot spell {error.object[:80]!a}; set PYTHONUTF8=1"
    elif isinstance(error, CancelledError):
        line = "the scheduler dropped the work; start it again and use --resume"
    else:
        line = str(error) if isinstance(error, DistmorphError | OSError) else f"{kind}: {error}"
    return printable(redact(" ".join(line.splitlines()), storage_options))
