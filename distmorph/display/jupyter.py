"""Progress bars in a notebook, in plain HTML, so that they need no widgets."""

import html
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from distmorph.core.text import printable
from distmorph.io.writing.compute import NamedProgress

_SECONDS_BETWEEN_UPDATES = 0.2


def is_in_jupyter() -> bool:
    """Tell whether this is a kernel, whose front end can show HTML."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def showing_in_jupyter() -> Iterator[NamedProgress]:
    """Yield what to tell a name, a count and its total. The time taken is left behind."""
    bars = _Bars()
    try:
        yield bars.advance
    except BaseException:
        bars.end("stopped after")
        raise
    bars.end("done in")


class _Bars:
    def __init__(self) -> None:
        from IPython.display import DisplayHandle

        self._counts: dict[str, tuple[int, int]] = {}
        self._began = time.monotonic()
        self._shown = -_SECONDS_BETWEEN_UPDATES
        self._output = DisplayHandle()
        self._output.display(self._bundle(), raw=True)

    def advance(self, name: str, done: int, total: int) -> None:
        self._counts[name] = done, total
        if done == total:
            del self._counts[name]
        if self._seconds() - self._shown >= _SECONDS_BETWEEN_UPDATES:
            self._shown = self._seconds()
            self._output.update(self._bundle(), raw=True)

    def end(self, outcome: str) -> None:
        self._output.update({"text/plain": f"{outcome} {self._seconds():.1f} s"}, raw=True)

    def _seconds(self) -> float:
        return time.monotonic() - self._began

    def _bundle(self) -> dict[str, str]:
        """Return a bar for each count, or one that pulses while there is none."""
        bars = {
            f"{printable(name)}: {done:,} of {total:,}, {self._seconds():.0f} s": (
                f'<progress value="{done}" max="{total}"></progress>'
            )
            for name, (done, total) in self._counts.items()
        } or {"working": "<progress></progress>"}
        rows = (f"<div>{bar} {html.escape(text)}</div>" for text, bar in bars.items())
        return {"text/plain": "\n".join(bars), "text/html": "".join(rows)}
