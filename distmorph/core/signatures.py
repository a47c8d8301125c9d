"""Signatures as `help` and Jupyter should show them."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from distmorph.core.scene import Layout

Function = TypeVar("Function", bound=Callable[..., Any])


def spelt_out(function: Function) -> Function:
    """Show `**layout` as the arguments that it stands for, and leave the types to the docstring.

    As an annotation, ArrayLike alone runs to several lines.
    """
    parameters = []
    for each in inspect.signature(function).parameters.values():
        if each.name == "layout":
            names = Layout.__annotations__
            parameters += [inspect.Parameter(n, each.KEYWORD_ONLY, default=None) for n in names]
        else:
            parameters.append(each.replace(annotation=each.empty))
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return function
