"""Warnings about input that can be used, but may not be what the user meant."""

import inspect
import warnings


def warn(message: str) -> None:
    """Warn at the line of the user's program that called distmorph."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "distmorph":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
