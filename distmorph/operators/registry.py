"""The operators by name, for workflow files and the command line."""

from collections.abc import Callable
from typing import Any

from distmorph.core.component import import_all
from distmorph.core.signatures import Function, spelt_out

_OPERATORS: dict[str, Callable[..., Any]] = {}


def operator(function: Function) -> Function:
    """Register an operator under its name."""
    _OPERATORS[function.__name__] = function
    return spelt_out(function)


def operators() -> dict[str, Callable[..., Any]]:
    """Return every operator by its Python name."""
    import_all("distmorph.operators")
    return dict(sorted(_OPERATORS.items()))
