"""The one account of what an input is made of.

It tells which files an output must spare, names the input for Dask and for resuming, and notices a
change since the input was opened.
"""

import itertools
import math
import uuid
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import unquote

import zarr

from distmorph.core.conventions import VALID_COORDINATE
from distmorph.core.errors import DistmorphError
from distmorph.core.fingerprints import digest
from distmorph.core.secrets import unsigned_query
from distmorph.io.layout import UNNAMED
from distmorph.io.location import PARALLEL_REQUESTS, Location
from distmorph.io.reading.access.members import files_of
from distmorph.io.reading.access.sources import ZARR_HEADERS, Source
from distmorph.io.reading.access.versions import MOST_FILES_ON_DISK, Version
from distmorph.io.reading.layer import Layer

# docs/remote.md gives these limits.
_MOST_LISTED = 250_000  # remote chunks, of which one request lists a thousand
_MOST_ASKED = 300  # remote files that take a request each
_MOST_FILES_PER_READ = 256
_MOST_REQUESTS_PER_READ = 8
_TIFF_MARKS = (b"II", b"MM")


@dataclass(frozen=True, eq=False, repr=False)
class Inventory:
    """The files behind a source, as they were when it was opened."""

    source: Source
    paths: tuple[str, ...]  # without credentials
    versions: tuple[Version, ...]  # of what reads depend on, the file that was named first
    stamp: str  # changes with any of the files, and not with credentials

    @classmethod
    def of(cls, layers: Sequence[Layer]) -> Self:
        """Take stock of the one source that `layers` share."""
        source = layers[0].source
        with source.named_in_errors():
            if source.is_zarr:
                files, (versions, others) = [source], _zarr_versions(layers)
            else:
                companions = [name for layer in layers for name in layer.companions]
                files = files_of(source, companions, is_vrt=layers[0].format == "VRT")
                versions, others = _file_versions(source, files), []
                _require_mask(layers[0], versions)
        marks = [version.mark for version in (*versions, *others) if version.mark is not None]
        # What cannot be dated must not be taken for something read before.
        stamp = digest(str(source), marks or uuid.uuid4().hex, *_query(source))
        return cls(source, tuple(map(str, files)), tuple(versions), stamp)

    @property
    def is_remote(self) -> bool:
        return not all(version.location.is_local for version in self.versions)

    def for_each_read(self) -> Self:
        """Return as much of this as is cheap enough to confirm at every read."""
        small = [each for each in self.versions if each.file_count <= _MOST_FILES_PER_READ]
        is_cheap = (
            sum(each.file_count for each in small) <= _MOST_FILES_PER_READ
            and sum(not each.location.is_local for each in small) <= _MOST_REQUESTS_PER_READ
        )
        return type(self)(self.source, (), tuple(small if is_cheap else small[:1]), self.stamp)

    def confirm(self) -> None:
        """Raise if any file has changed."""
        with self.source.named_in_errors():
            current = _each(Version.is_current, self.versions, self.is_remote)
        if not all(current):
            location = self.versions[current.index(False)].location
            file = Source(location.path)
            with self.source.named_in_errors():
                if file.is_web:
                    location.fs.info(location.path)  # A signature that has expired is no change.
            which = "" if file == self.source else f" (in {file.name})"
            raise DistmorphError(
                f"{self.source} has changed since it was opened{which}; open it again"
            )


def _query(source: Source) -> list[str]:
    """Return what the text form of a source leaves out, but for credentials."""
    return [] if source.is_local else unsigned_query(source.path)


def _each(call: Callable[[Any], Any], items: Sequence[Any], is_remote: bool) -> list[Any]:
    if not is_remote or len(items) < 2:
        return list(map(call, items))
    with ThreadPoolExecutor(PARALLEL_REQUESTS) as pool:
        return list(pool.map(call, items))


def _file_versions(source: Source, files: Sequence[Source]) -> list[Version]:
    # Overviews of the named file are never read, and people add them at any time.
    files = [file for file in files if str(file) != f"{source}.ovr"]
    if sum(file.is_url for file in files) > _MOST_ASKED:
        files = [file for file in files if file.is_local or file.path.startswith(source.path)]
    # A connection is slow to make, so the files of a host share that of its first.
    firsts = {_host(file): file for file in reversed(files)}

    def version(file: Source) -> Version | None:
        try:
            location = Location(firsts[_host(file)].fs, file.path)
            is_folder = file.is_local and location.is_folder()
            return Version.of_folder(location) if is_folder else Version.of_file(location)
        except Exception as error:
            is_own = file.path.startswith(source.path)
            if file == source or (is_own and not isinstance(error, PermissionError)):
                raise
            return None  # GDAL may reach what fsspec cannot, by credentials of its own.

    versions = _each(version, files, any(file.is_url for file in files))
    return [each for each in versions if each and each.mark]


def _host(file: Source) -> object:
    return tuple(file.path.split("/")[:3]) if file.is_url else None


def _require_mask(layer: Layer, versions: Iterable[Version]) -> None:
    """Refuse a raster whose mask file is there, though GDAL failed to fetch it."""
    if layer.raster is None or layer.raster.has_mask or not layer.source.is_url:
        return
    for version in versions:
        file = version.location
        is_mask = file.path == f"{layer.source.path}.msk"
        # Some servers answer any request with a page of their own.
        if is_mask and file.fs.cat_file(file.path, 0, 2)[:2] in _TIFF_MARKS:
            raise ConnectionError("its mask file could not be fetched; try again")


def _zarr_versions(layers: Sequence[Layer]) -> tuple[list[Version], list[Version]]:
    """Return the versions of the arrays that are read, and of what only describes them.

    The second may change while an image is open, as when a result is added to the same store.
    """
    source = layers[0].source
    root = zarr.open(source.zarr_store(), mode="r")
    nodes = [root] if isinstance(root, zarr.Array) else [node for _, node in root.members(None)]
    arrays = sorted((node for node in nodes if isinstance(node, zarr.Array)), key=lambda a: a.path)

    def named(names: Iterable[object]) -> list[zarr.Array]:
        texts = set(map(str, names))
        return [array for array in arrays if unquote(array.basename) in texts]

    images = named(layer.name or UNNAMED for layer in layers) or arrays
    read = {array.path: array for array in (*images, *named([VALID_COORDINATE]))}
    coordinates = [*named(layers[0].grid.coords), *(a for a in arrays if a.ndim < 2)]
    others = {array.path: array for array in coordinates if array.path not in read}
    headers = _each(Version.of_file, list(map(source.inside, ZARR_HEADERS)), source.is_url)
    return _array_versions(source, read.values()), headers + _array_versions(
        source, others.values()
    )


def _array_versions(source: Source, arrays: Iterable[zarr.Array]) -> list[Version]:
    headers: list[Location] = []
    chunks: list[Location] = []
    folders: list[Location] = []
    for array in arrays:
        prefix = f"{array.path}/" if array.path else ""
        header = ".zarray" if array.metadata.zarr_format == 2 else "zarr.json"
        headers.append(source.inside(prefix + header))
        sides = array.shards or array.chunks
        grid = [
            range(math.ceil(n / max(side, 1))) for n, side in zip(array.shape, sides, strict=True)
        ]
        count = math.prod(map(len, grid))
        if not source.is_web:
            if count <= (MOST_FILES_ON_DISK if source.is_local else _MOST_LISTED):
                folders.append(source.inside(array.path))
        elif len(chunks) + count <= _MOST_ASKED:  # A web server lists nothing.
            keys = map(array.metadata.encode_chunk_key, itertools.product(*grid))
            chunks += [source.inside(prefix + key) for key in keys]
    files = _each(Version.of_file, headers + chunks, source.is_url)
    return files + _each(Version.of_folder, folders, source.is_url)
