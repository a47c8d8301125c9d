"""Dask has one scheduler setting for the whole process, so runs in several threads take turns."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import dask


class Turns:
    """Lets runs that compute in one place go together, and has the others wait."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._place: object = None
        self._runs = 0
        self._settings = ExitStack()

    @contextmanager
    def take(self, place: object) -> Iterator[None]:
        """Wait until no run computes elsewhere. The last to leave puts Dask's settings back."""
        with self._changed:
            self._changed.wait_for(lambda: not self._runs or self._place == place)
            self._place = place
            self._runs += 1
        try:
            yield
        finally:
            with self._changed:
                self._runs -= 1
                if not self._runs:
                    self._settings.close()
                    self._changed.notify_all()

    def configure(self, settings: Mapping[str, Any]) -> None:
        """Change Dask's settings for the rest of this turn."""
        with self._changed:
            self._settings.enter_context(dask.config.set(settings))
