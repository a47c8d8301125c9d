"""Refusing outputs that would destroy an input."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlsplit

import xarray as xr

from distmorph.core.errors import DistmorphError
from distmorph.core.lineage import inputs_of, sources_of
from distmorph.core.secrets import redact
from distmorph.io.reading.access.members import files_of
from distmorph.io.reading.access.sources import Source

_SAME_STORAGE = {"s3a": "s3", "gcs": "gs", "abfs": "az", "abfss": "az"}


def files_read_by(image: xr.DataArray | xr.Dataset) -> set[str]:
    """Return the files behind an image, even if it has been loaded or another library opened it."""
    listed = {path for each in inputs_of(image) for path in each.paths}
    return listed.union(*map(files_behind, sources_of(image) - listed))


def files_behind(name: str) -> set[str]:
    """Return a name, and the files that GDAL would read under it."""
    source = Source(name)
    is_vrt = source.is_local and source.suffix == ".vrt" and Path(name).is_file()
    return {name, *map(str, files_of(source, (), is_vrt) if is_vrt or source.is_gdal_name else ())}


class Protected:
    """The files and folders that a job reads, by whichever name they are reached."""

    def __init__(self, inputs: Iterable[object]) -> None:
        self._places = {place for name in inputs for place in _places(str(name))}
        self._holders = {folder: place for place in self._places for folder in place.parents}
        self._inodes = {_inode(place) for place in self._places} - {None}

    def __contains__(self, path: object) -> bool:
        place = next(_places(str(path)))
        return place in self._places or _inode(place) in self._inodes

    def refuse(self, output: object) -> None:
        """Raise if the path or URL `output` is an input, lies in one, or holds one."""
        place = next(_places(str(output)))
        if output in self:
            relation = "is"
        elif other := self._holders.get(place) or self._around(place):
            relation = f"overlaps {other.name},"
        else:
            return
        raise DistmorphError(
            redact(f"the output {output} {relation} an input; choose another name")
        )

    def _around(self, place: PurePosixPath) -> PurePosixPath | None:
        return next((folder for folder in place.parents if folder in self._places), None)


def _places(name: str) -> Iterator[PurePosixPath]:
    """Yield the one spelling of a path or URL, and then any object that it may stand for."""
    scheme, is_url, rest = name.removeprefix("file://").rpartition("://")
    if not is_url:
        yield PurePosixPath(Path(rest).expanduser().resolve().as_posix())
        return
    scheme = scheme.rpartition("::")[2].lower()
    yield PurePosixPath(f"{_SAME_STORAGE.get(scheme, scheme)}:/{rest}")
    if scheme in ("http", "https"):
        # A bucket's name leads the path or the host name of its objects' web addresses.
        url = urlsplit(name)
        path, bucket = unquote(url.path), (url.hostname or "").partition(".s3")[0]
        yield from (PurePosixPath(f"{storage}:{path}") for storage in ("s3", "gs", "az"))
        yield PurePosixPath(f"s3:/{bucket}{path}")


def _inode(place: PurePosixPath) -> tuple[int, int] | None:
    """Return what hard links share, and names that a file system takes for the same."""
    with suppress(OSError):
        if Path(place).is_absolute() and (status := Path(place).stat()).st_ino:
            return status.st_dev, status.st_ino
    return None
