"""The operators by name, for workflow files and the command line."""

from collections.abc import Callable
from typing import Any, TypeVar

from distmorph.core.fittable import import_all

Function = TypeVar("Function", bound=Callable[..., Any])

_OPERATORS: dict[str, Callable[..., Any]] = {}


def operator(function: Function) -> Function:
    """Register an operator under its name."""
    _OPERATORS[function.__name__] = function
    return function


def operators() -> dict[str, Callable[..., Any]]:
    """Return every operator by its Python name."""
    import_all("distmorph.operators")
    import_all("distmorph.measures")
    return dict(sorted(_OPERATORS.items()))
