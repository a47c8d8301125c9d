"""From the plain values of a workflow to the arguments of an operator, order or space.

Names and kinds come from signatures, so whatever is registered can be used with no table here.
"""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import xarray as xr

from distmorph.catalogue.orders import kinds_of, load_order
from distmorph.core.arrays import ImageT
from distmorph.core.errors import DistmorphError
from distmorph.core.fittable import Fittable
from distmorph.core.secrets import redact
from distmorph.core.units import Size, has_unit
from distmorph.orders.order import Order
from distmorph.syntax.keys import at, describe, match, match_keys, name_and_arguments
from distmorph.syntax.values import read_list, read_numbers

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True, repr=False)
class ImageName:
    """An argument that names an image, which can be opened once the scene is known."""

    text: str

    def __repr__(self) -> str:
        return redact(self.text)


@dataclass(frozen=True, repr=False)
class Unbuilt:
    """An order or space that holds an `ImageName`, and so is built anew for each scene."""

    kind: type[Fittable]
    arguments: dict[str, Any]

    def __repr__(self) -> str:
        return as_call(self.kind.__name__, self.arguments)


def as_call(name: str, arguments: Mapping[str, Any]) -> str:
    """Write a call as Python would, on one line."""
    shown = ", ".join(f"{key}={value}" for key, value in arguments.items())
    return " ".join(f"{name}({shown})".split())


def image_names(arguments: Mapping[str, Any]) -> Iterator[str]:
    """Yield the names of the images among `arguments`, at any depth."""
    for value in arguments.values():
        if isinstance(value, ImageName):
            yield value.text
        elif isinstance(value, Unbuilt):
            yield from image_names(value.arguments)


def with_images(arguments: Mapping[str, Any], images: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments with `images` in place of their names."""
    complete = dict(arguments)
    for name, value in arguments.items():
        if isinstance(value, ImageName):
            complete[name] = images[value.text]
        elif isinstance(value, Unbuilt):
            complete[name] = value.kind(**with_images(value.arguments, images))
            if not complete[name].is_fitted:
                raise DistmorphError(f"{value} holds an image, so choose settings that need no fit")
    return complete


def build_fittable(family: type[Fittable], value: object, folder: Path) -> Any:
    """Make the order or space that `name`, `{name: arguments}` or a saved file stands for.

    Examples
    --------
    >>> build_fittable(Order, {"lexicographic": {"space": {"PCA": {"components": 3}}}}, Path())
    Lexicographic(space=PCA(components=3, space=Bands()))
    """
    if isinstance(value, family):
        return value
    if issubclass(family, Order) and str(value).lower().endswith(".json"):
        return load_order(folder / Path(str(value)).expanduser())
    kinds = kinds_of(family)
    name, written = name_and_arguments(family.family, value, kinds)
    with at(name):
        arguments = build_arguments(kinds[name], written, folder)
        if any(isinstance(each, ImageName | Unbuilt) for each in arguments.values()):
            return Unbuilt(kinds[name], arguments)
        return kinds[name](**arguments)


def with_shortcuts(order: Any, shortcuts: Mapping[str, Any]) -> Any:
    """Return an order as written, with the `alpha` and `space` that were written beside it.

    Examples
    --------
    >>> with_shortcuts(None, {"alpha": 0.45, "space": None})
    {'alpha-trimmed': {'alpha': 0.45}}
    """
    given = {name: value for name, value in shortcuts.items() if value is not None}
    if not given:
        return order
    if isinstance(order, Order) or str(order).lower().endswith(".json"):
        raise DistmorphError(f"a ready-made order has its own {next(iter(given))}; remove this one")
    name, written = name_and_arguments("order", order or "alpha-trimmed", kinds_of(Order))
    written = match_keys(
        written, inspect.signature(kinds_of(Order)[name]).parameters, kind="argument"
    )
    if twice := written.keys() & given.keys():
        raise DistmorphError(f"{min(twice)} is given both in the order and beside it; keep one")
    return {name: written | given}


def build_arguments(
    function: Callable[..., Any], written: object, folder: Path, hidden: Collection[str] = ()
) -> dict[str, Any]:
    """Check and convert the arguments written for a function or class, but for `hidden` ones."""
    parameters = {
        name: parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in hidden
    }
    required = [name for name, each in parameters.items() if each.default is each.empty]
    annotated = function.__init__ if isinstance(function, type) else function  # type: ignore[misc]
    hints = get_type_hints(annotated, include_extras=True)
    arguments = match_keys(written, parameters, required, kind="argument")
    for name, value in arguments.items():
        with at(name):
            arguments[name] = _convert(value, hints.get(name), parameters[name].default, folder)
    return arguments


def _convert(value: Any, hint: Any, default: object, folder: Path) -> Any:
    if hint == Size and has_unit(value):
        return value
    kinds = _choices(hint)
    if value is None:
        if default is not None and NoneType not in kinds:
            raise DistmorphError("the value is missing; give one, or remove the key")
        return None
    kinds = tuple(kind for kind in kinds if kind is not NoneType)
    if kinds == (bool,):
        return _BOOLEANS[match("value", value, _BOOLEANS)]
    value = _as_meant(value, kinds)
    if all(map(_is_list, kinds)):
        return [_convert(item, get_args(kinds[0])[0], ..., folder) for item in read_list(value)]
    if all(kind in (int, float) for kind in kinds) and isinstance(value, bool | str | list | dict):
        raise DistmorphError(f"expected a number, not {describe(value)}")

    words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    if isinstance(value, str) and value.lower() in words:
        return value.lower()
    families = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Fittable)]
    if families and (len(kinds) == 1 or isinstance(value, str | dict)):
        return build_fittable(families[0], value, folder)
    if isinstance(value, str) and (xr.DataArray in kinds or ImageT in kinds):
        return ImageName(value)
    # An argument whose default is a word takes one of several words, all in lower case.
    return value.lower() if isinstance(value, str) and isinstance(default, str) else value


def _as_meant(value: Any, kinds: Sequence[Any]) -> Any:
    """Read text as numbers or as a list, where the argument's kinds leave no doubt."""
    items = [item for kind in filter(_is_list, kinds) for item in _choices(get_args(kind)[0])]
    scalars = {*kinds, *items}
    if kinds == (int,) and isinstance(number := read_numbers(value), float) and number.is_integer():
        return int(number)
    # ArrayLike is known by its `complex`. Where names are taken, "4" may be the name of a band.
    if scalars & {float, complex} or (int in scalars and str not in scalars):
        value = read_numbers(value)
    if items and isinstance(value, str) and len(listed := read_list(value)) > 1:
        return listed
    return value


def _choices(hint: Any) -> tuple[Any, ...]:
    if hint == Size:  # A size without a unit is read as any whole number is.
        return (int,)
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _is_list(kind: Any) -> bool:
    return get_origin(kind) in (Sequence, list)
