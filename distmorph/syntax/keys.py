"""Matching the names in a workflow, and naming the key at which something is wrong."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from distmorph.core.errors import DistmorphError, unknown


class SettingError(DistmorphError):
    """A fault at one key of a workflow, such as `steps[2].opening.footprint`."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(key, reason)
        self.key, self.reason = key, reason

    def __str__(self) -> str:
        return f"{self.key}: {self.reason}"


@contextmanager
def at(key: str) -> Iterator[None]:
    """Blame `key` for a value that the enclosed code rejects."""
    try:
        yield
    except SettingError as error:
        raise SettingError(f"{key}.{error.key}", error.reason) from None
    except (TypeError, ValueError) as error:
        raise SettingError(key, str(error)) from error


def match(kind: str, name: object, known: Collection[str]) -> str:
    """Return the known spelling of `name`, whatever its letter case, hyphens and underscores.

    Examples
    --------
    >>> match("order", "AlphaTrimmed", ["alpha-trimmed", "marginal"])
    'alpha-trimmed'
    """
    for choice in known:
        if _fold(choice) == _fold(name):
            return choice
    raise unknown(kind, name, known)


def match_keys(
    value: object, known: Collection[str], required: Collection[str] = (), kind: str = "key"
) -> dict[str, Any]:
    """Return a mapping under the known spellings of its keys."""
    if not isinstance(value, Mapping):
        raise DistmorphError(f"expected `{kind}: value` pairs, not {describe(value)}")
    if value and not known:
        raise DistmorphError(f"this takes no {kind}s, so remove {next(iter(value))!r}")
    matched: dict[str, Any] = {}
    for written, item in value.items():
        if item is None and _fold(written) not in map(_fold, known):
            raise DistmorphError(
                f"{unknown(kind, written, known)}. If it is part of a value, put a space after "
                "each colon and brackets around a list"
            )
        key = match(kind, written, known)
        if key in matched:
            raise DistmorphError(f"the {kind} {key!r} appears twice; keep one")
        matched[key] = item
    for key in required:
        if matched.get(key) is None:
            raise DistmorphError(f"the {kind} {key!r} is missing; add it")
    return matched


def name_and_arguments(kind: str, value: object, known: Collection[str]) -> tuple[str, Any]:
    """Split `name` or `{name: {argument: value}}`, the form of every step, order and space."""
    if isinstance(value, str):
        return match(kind, value, known), {}
    if isinstance(value, Mapping) and len(value) == 1:
        ((name, arguments),) = value.items()
        return match(kind, name, known), {} if arguments is None else arguments
    raise DistmorphError(
        f"expected one {kind}, as `name` or `name: {{argument: value}}`, not {describe(value)}"
    )


def describe(value: object) -> str:
    """Say what a misplaced value is without quoting a mapping, which may hold credentials."""
    if isinstance(value, Mapping):
        return "the keys " + ", ".join(map(str, list(value)[:5])) if value else "nothing"
    if isinstance(value, list | tuple):
        return "a list" if value else "an empty list"
    return "nothing" if value is None else repr(value)[:60]


def _fold(name: object) -> str:
    return re.sub(r"[-_\s]", "", str(name)).casefold()
