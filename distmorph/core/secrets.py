"""Keeping credentials out of messages and provenance."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

_USER = re.compile(r"(?<=://)[^/\s]+@")
_QUERY = re.compile(r"((?:://|/vsi)[^\s?'\"]*)\?[^\s'\"=]*=[^\s'\"]*")
_SECRET_OPTION = re.compile("key|secret|token|passw|credential|auth|connection", re.IGNORECASE)


def redact(text: str, storage_options: Mapping[str, Any] | None = None) -> str:
    """Return `text` without the passwords and signatures of URLs, or any secret option's value.

    Examples
    --------
    >>> redact("cannot read https://me:word@host/a.tif?signature=123")
    'cannot read https://host/a.tif'
    """
    for secret in _secrets(storage_options or {}):
        text = text.replace(secret, "***")
    return _QUERY.sub(r"\1", _USER.sub("", text))


def _secrets(options: Mapping[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        if isinstance(value, Mapping):
            yield from _secrets(value)
        elif value and isinstance(value, str) and _SECRET_OPTION.search(name):
            yield value
