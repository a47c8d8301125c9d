"""Keeping credentials out of messages and provenance."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from urllib.parse import quote, unquote

_USER = re.compile(r"(?<=://)[^/\s]+@")
_QUERY = re.compile(r"((?:://|/vsi)[^\s?'\"]*)\?[^\s'\"=]*=[^\s'\"]*")
_SECRET_NAME = re.compile("key|secret|token|passw|credential|auth|connection|cookie|sig", re.I)
# Fields of a query that grant access, and so change while the file stays the same.
_GRANT = re.compile(r"x-(amz|goog)-[\w-]+|sig(nature)?|(access_|auth_?)?token|api_?key", re.I)
# These belong to a signature where there is one, and may mean anything elsewhere.
_SIGNED_WITH = {
    "sig": re.compile(r"s[a-z]{1,4}"),
    "Signature": re.compile("Expires|AWSAccessKeyId|GoogleAccessId|Key-Pair-Id|Policy"),
}
# GDAL quotes a URL's last part alone, also of URLs that only it has seen, as those in a VRT.
_SIGNED_NAME = re.compile(rf"\?(?:[^\s'\"]*[&;])?(?:{_GRANT.pattern})=[^\s'\"]*", re.I)
# A shorter value is a setting such as "sp=r", and would match all over a message.
_SHORTEST_SECRET = 8


def redact(
    text: str, storage_options: Mapping[str, Any] | None = None, urls: Iterable[str] = ()
) -> str:
    """Return `text` without the passwords and queries of URLs.

    The secrets in `storage_options` and `urls` are hidden by value, wherever they stand.

    Examples
    --------
    >>> redact("cannot read https://me:word@host/a.tif?signature=123")
    'cannot read https://host/a.tif'
    >>> redact("the server refused a/b+c", urls=["https://host/a.tif?sig=a%2Fb%2Bc"])
    'the server refused ***'
    """
    secrets = {*_in_options(storage_options or {})}
    for url in urls:
        secrets.update(_in_url(url))
        if query := url.partition("?")[2]:
            text = text.replace(f"?{query}", "")
    text = _SIGNED_NAME.sub("", _QUERY.sub(r"\1", _USER.sub("", text)))
    spellings = {spelling for secret in secrets if secret for spelling in _spellings(secret)}
    for spelling in sorted(spellings, key=len, reverse=True):
        text = text.replace(spelling, "***")
    return text


def unsigned_query(url: str) -> list[str]:
    """Return the fields of a URL's query that say which file is meant.

    Examples
    --------
    >>> unsigned_query("https://host/get?id=7&se=2030-01-01&sig=123")
    ['id=7']
    """
    fields = [(field.partition("=")[0], field) for field in url.partition("?")[2].split("&")]
    grants = [_GRANT, *(_SIGNED_WITH[name] for name, _ in fields if name in _SIGNED_WITH)]
    return [field for name, field in fields if field and not any(g.fullmatch(name) for g in grants)]


def _is_secret(name: str, value: str) -> bool:
    return len(value) > 3 and bool(_SECRET_NAME.search(name))


def _spellings(secret: str) -> set[str]:
    return {secret, unquote(secret), quote(secret, safe=""), quote(unquote(secret), safe="")}


def _in_url(url: str) -> Iterator[str]:
    for user in _USER.findall(url):
        yield user[:-1].split(":", 1)[-1]
    for field in url.partition("?")[2].split("&"):
        name, value = field.partition("=")[0], field.split("=", 1)[-1]
        if len(value) >= _SHORTEST_SECRET or _is_secret(name, value):
            yield value


def _in_options(options: Mapping[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        if isinstance(value, Mapping):
            yield from _in_options(value)
        elif isinstance(value, str) and _is_secret(name, value):
            # A header reads "Bearer abc", and a connection string or signature has several fields.
            pieces = re.split(r"[\s;&]", value)
            yield value
            yield from (p.split("=", 1)[-1] for p in pieces if len(p) >= 2 * _SHORTEST_SECRET)
        elif isinstance(value, str):
            yield from _in_url(value) if "://" in value else ()
