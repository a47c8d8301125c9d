"""Where images are: paths, URLs and globs."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

import fsspec
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
from zarr.abc.store import Store
from zarr.storage import FsspecStore, LocalStore

from distmorph.core.errors import DistmorphError
from distmorph.core.secrets import redact
from distmorph.io.gdal_messages import redacting_log
from distmorph.io.layout import refuse_unfinished
from distmorph.io.location import Location

Sources = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_URL = re.compile(r"[a-z][a-z0-9+]+://", re.IGNORECASE)
# Names that only GDAL understands: /vsizip/a.zip/b.tif, zip://a.zip!b.tif, NETCDF:"a.nc":red.
_GDAL_NAME = re.compile(r"/vsi|(zip|tar|gzip|vrt)(\+\w+)?://|[A-Z][A-Z0-9_]+:(?!//)")
# Files that describe the image beside them, which a glob is not meant to catch.
_SIDECARS = (".aux", ".hdr", ".j2w", ".jgw", ".json", ".msk", ".ovr", ".pgw", ".prj", ".rpb",
             ".sta", ".tfw", ".txt", ".wld", ".xml")  # fmt: skip
_NO_RANGES = re.compile("range downloading not supported|doesn't support range", re.IGNORECASE)
ZARR_HEADERS = ("zarr.json", ".zmetadata", ".zgroup", ".zarray")


@dataclass(frozen=True, repr=False)
class Source:
    """A file or a Zarr store, on disk or at a URL. Its text form holds no credentials."""

    path: str
    storage_options: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def __repr__(self) -> str:
        return redact(self.path.partition("?")[0] if self.is_web else self.path)

    @property
    def is_gdal_name(self) -> bool:
        return bool(_GDAL_NAME.match(self.path))

    @property
    def is_url(self) -> bool:
        return bool(_URL.match(self.path)) and not self.is_gdal_name

    @property
    def is_web(self) -> bool:
        return self.path.startswith(("http://", "https://"))

    @property
    def is_local(self) -> bool:
        return not (self.is_url or self.is_gdal_name)

    @property
    def name(self) -> str:
        return PurePosixPath(str(self)).name

    @property
    def stem(self) -> str:
        return PurePosixPath(str(self)).stem

    @property
    def suffix(self) -> str:
        return PurePosixPath(str(self)).suffix.lower()

    @cached_property
    def fs(self) -> fsspec.AbstractFileSystem:
        if self.is_web:
            return _web(**self.storage_options)
        return Location.of(self.path, self.storage_options).fs

    @property
    def location(self) -> Location:
        return Location(self.fs, self.path)

    @cached_property
    def is_zarr(self) -> bool:
        """Tell a Zarr store by its name, or else by what it holds."""
        if self.is_gdal_name or (self.is_url and self.suffix[1:2].isalpha()):
            return self.is_url and self.suffix == ".zarr"
        return any(self.fs.isfile(self.inside(header).path) for header in ZARR_HEADERS)

    @cached_property
    def namesakes(self) -> dict[str, Any] | None:
        """The objects named like this one, itself included; None if they cannot be listed."""
        if self.is_url and not self.is_web:
            with suppress(PermissionError):
                base = self.path[: len(self.path) - len(self.suffix)]
                return self.fs.glob(f"{glob.escape(base)}[._]*", detail=True)
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        # Workers have no use for the cached connection and listings.
        return Source, (self.path, self.storage_options)

    def inside(self, name: str) -> Location:
        """Return a file within this store."""
        path, mark, query = self.path.partition("?") if self.is_web else (self.path, "", "")
        return Location(self.fs, f"{path.rstrip('/')}/{name}".rstrip("/") + mark + query)

    def head(self, size: int) -> bytes:
        """Return the first bytes of the file, even from a server that would send all of it."""
        with self.fs.open(self.path, block_size=size, cache_type="none") as file:
            return file.read(size)

    def zarr_store(self) -> Store:
        """Return the store for Zarr to open, which would misread a signature or "::" in a path."""
        if self.is_local:
            return LocalStore(self.path, read_only=True)
        if self.is_web:
            path, _, query = self.path.partition("?")
            root = Location(_web(query=query, **self.storage_options), path.rstrip("/"))
        else:
            root = Location.of(self.path, self.storage_options)
        # A file system made for Zarr's own event loop would never close its connections.
        system = AsyncFileSystemWrapper(root.fs, asynchronous=True)
        return FsspecStore(system, read_only=True, path=root.path)

    def redact(self, text: str) -> str:
        """Return `text` without this source's credentials, in whatever form it quotes them."""
        is_secret = not self.is_local and not self.path.startswith("vrt://")
        return redact(text, self.storage_options, [self.path] if is_secret else [])

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Turn whatever a library raises into one line that names this source."""
        try:
            with redacting_log(self.redact):
                yield
        except MemoryError:
            raise
        except DistmorphError as error:
            if self.redact(str(error)) == str(error):
                raise
            raise DistmorphError(self.redact(str(error))) from None
        except Exception as error:
            cause: BaseException = error
            while cause.__cause__ and "previous exception" in str(cause):
                cause = cause.__cause__
            # fsspec calls a URL missing whatever its server said, and gives only the URL.
            if isinstance(cause, FileNotFoundError) and hasattr(cause.__cause__, "status"):
                cause = cause.__cause__ or cause
            reason = self.redact(" ".join(str(cause).split()))
            if _NO_RANGES.search(reason):
                reason = "its server does not send parts of files (HTTP ranges); download it"
            from_system = isinstance(error, FileNotFoundError | PermissionError)
            kind = type(error) if from_system else DistmorphError
            # The original may quote a signed URL, so it is left out of the traceback.
            raise kind(f"cannot read {self}: {reason or type(cause).__name__}") from None


def _web(**options: Any) -> fsspec.AbstractFileSystem:
    try:
        from distmorph.io.reading.access.web import WebFileSystem
    except ImportError as error:
        raise DistmorphError(
            "reading over HTTP needs another package: pip install 'distmorph[cloud]'"
        ) from error
    return WebFileSystem(use_listings_cache=False, **options)


def natural_key(text: str) -> list[Any]:
    """Return a sort key that puts B2 before B10, and B8A after B8."""
    pieces = re.split(r"(\d+)", text.lower())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def locate(
    path: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None
) -> Source:
    """Return the source of one path or URL, in a form that any worker can open."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise DistmorphError(
            f"the image to open must be a path, a URL, a glob or a list of them, "
            f"not {'an empty path' if isinstance(path, str) else type(path).__name__}"
        )
    source = Source(os.fspath(path).removeprefix("file://"), dict(storage_options or {}))
    if source.is_gdal_name and not os.path.lexists(source.path):
        return source
    if source.is_url:
        return replace(source, path=source.path if "?" in source.path else source.path.rstrip("/"))
    return replace(source, path=str(Path(source.path).expanduser().absolute()))


def expand(sources: Sources, storage_options: Mapping[str, Any] | None = None) -> list[Source]:
    """Return the sources that `sources` names, with each glob's matches in natural order."""
    is_list = isinstance(sources, Iterable) and not isinstance(sources, str | bytes)
    paths: list[Any] = list(sources) if is_list else [sources]  # type: ignore[arg-type]
    if not paths:
        raise DistmorphError("the list of files to open is empty")
    return [match for path in paths for match in _matches(locate(path, storage_options))]


def _matches(source: Source) -> list[Source]:
    if source.is_gdal_name or source.is_web:
        return [source]
    with source.named_in_errors():
        system = source.fs
        if system.exists(source.path):
            return [source]
        refuse_unfinished(source.path, source.storage_options)
        is_glob = glob.has_magic(source.path)
        if not source.is_url:
            paths = _local_glob(source.path)
        elif is_glob:
            paths = [system.unstrip_protocol(path) for path in system.glob(source.path)]
        else:
            # `exists` also says no when access is denied; this tells which it was.
            paths = [source.path] if system.info(source.path) else []
    if not paths:
        raise FileNotFoundError(
            f"no file matches {source}" if is_glob else f"no such file: {source}"
        )
    images = [path for path in paths if not path.lower().endswith(_SIDECARS)] or paths
    return [replace(source, path=path) for path in sorted(images, key=natural_key)]


def _local_glob(pattern: str) -> list[str]:
    # A folder that exists is taken as it is spelt, though its name may hold brackets.
    path = Path(pattern)
    folder = next(parent for parent in path.parents if parent.is_dir())
    names = glob.glob(str(path.relative_to(folder)), root_dir=folder, recursive=True)  # noqa: PTH207
    return [str(folder / name) for name in names]
