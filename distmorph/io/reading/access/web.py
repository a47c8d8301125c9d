"""fsspec's file system for HTTP, made to outlast passing failures and to sign each request."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

import aiohttp
from fsspec.implementations.http import HTTPFileSystem

from distmorph.io.reading.access.retries import PASSING_STATUSES, waits


class WebFileSystem(HTTPFileSystem):
    """Adds `query` to every URL, as the files of a signed Zarr store need."""

    def __init__(self, query: str = "", **options: Any) -> None:
        super().__init__(**options)
        self.query = query

    def encode_url(self, url: str) -> Any:
        return super().encode_url(f"{url}?{self.query}" if self.query else url)

    # fsspec has subclasses give these two, and makes `info` and `cat_file` of them.
    async def _info(self, url: str, **options: Any) -> Any:
        return await _patiently(partial(super()._info, url, **options))

    async def _cat_file(self, url: str, start: Any = None, end: Any = None, **options: Any) -> Any:
        return await _patiently(partial(super()._cat_file, url, start, end, **options))


async def _patiently(request: Callable[[], Awaitable[Any]]) -> Any:
    remaining = waits()
    while True:
        try:
            return await request()
        except (OSError, aiohttp.ClientError) as error:
            # fsspec says that a file is missing whatever kept it from the file's size.
            cause = error.__cause__ or error if isinstance(error, FileNotFoundError) else error
            if not _is_passing(cause):
                raise
            if (wait := next(remaining, None)) is None:
                raise ConnectionError(str(cause) or type(cause).__name__) from None
        await asyncio.sleep(wait)


def _is_passing(error: BaseException) -> bool:
    if isinstance(error, aiohttp.ClientResponseError):
        return error.status in PASSING_STATUSES
    broken = aiohttp.ClientConnectionError | aiohttp.ClientPayloadError | TimeoutError
    return isinstance(error, broken) and not isinstance(error, aiohttp.ClientSSLError)
