"""The operators by name, for workflow files and the command line."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from distmorph.core.component import import_all
from distmorph.core.scene import Layout

Function = TypeVar("Function", bound=Callable[..., Any])
_OPERATORS: dict[str, Callable[..., Any]] = {}


def operator(function: Function) -> Function:
    """Register an operator under its name, and spell out its `**layout` for `help`."""
    signature = inspect.signature(function)
    named = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    if len(named) < len(signature.parameters):
        named += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in Layout.__annotations__.items()
        ]
    function.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
    _OPERATORS[function.__name__] = function
    return function


def operators() -> dict[str, Callable[..., Any]]:
    """Return every operator by its Python name."""
    import_all("distmorph.operators")
    return dict(sorted(_OPERATORS.items()))
