"""Telling one version of a file or folder from another, without reading its pixels."""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self
from xml.etree import ElementTree

from distmorph.io.location import Location

MOST_FILES_ON_DISK = 1_000_000
# Storage systems each have their own names for these.
VERSION_FIELDS = ("size", "ETag", "etag", "generation", "LastModified", "mtime", "created")
_WEB_FIELDS = ("Last-Modified", "Content-MD5", "Digest")
# Merely looking at a folder or a raster can write these.
_INCIDENTAL = (".DS_Store", ".aux.xml")


@dataclass(frozen=True, repr=False)
class Version:
    """A file or a whole folder as it once was. The `mark` of what was not there is None."""

    location: Location
    mark: Any
    is_folder: bool = False
    file_count: int = 1

    @classmethod
    def of_file(cls, file: Location) -> Self:
        try:
            return cls(file, _file_mark(file))
        except (FileNotFoundError, NotADirectoryError):
            return cls(file, None)

    @classmethod
    def of_folder(cls, folder: Location) -> Self:
        marks = sorted(_folder_marks(folder))
        text = "\n".join(marks).encode(errors="surrogateescape")
        return cls(folder, hashlib.sha256(text).hexdigest(), True, len(marks))

    def is_current(self) -> bool:
        return (self.of_folder if self.is_folder else self.of_file)(self.location).mark == self.mark


def _file_mark(file: Location) -> Any:
    if file.path.lower().endswith(".aux.xml"):
        return _without_statistics(file.read() if file.exists() else b"<PAMDataset/>")
    if file.is_local:
        status = os.stat(file.path)  # noqa: PTH116
        return status.st_size, status.st_mtime_ns
    return _remote_mark(file.fs.info(file.path))


def _remote_mark(info: Mapping[str, Any]) -> list[str]:
    fields = (*VERSION_FIELDS, *filter(info.__contains__, _WEB_FIELDS))
    return [str(info.get(name)) for name in fields]


def _without_statistics(xml: bytes) -> str | None:
    """Digest what an .aux.xml says, but for what GDAL adds when it is asked for statistics."""
    try:
        facts = list(_facts(ElementTree.fromstring(xml), ""))
    except ElementTree.ParseError:
        return None  # Nor does GDAL heed it.
    return hashlib.sha256("\n".join(sorted(facts)).encode()).hexdigest() if facts else None


def _facts(element: ElementTree.Element, above: str) -> Iterator[str]:
    if element.tag == "Histograms" or element.get("key", "").startswith("STATISTICS_"):
        return
    here = f"{above}/{element.tag}{sorted(element.items())}"
    if (text := (element.text or "").strip()) or (element.items() and not len(element)):
        yield f"{here}={text}"
    for child in element:
        yield from _facts(child, here)


def _folder_marks(folder: Location) -> Iterator[str]:
    if folder.is_local:
        files: Any = islice(_walk(folder.path), MOST_FILES_ON_DISK)
    else:
        found = folder.fs.find(folder.path, detail=True)
        files = ((path, _remote_mark(info)) for path, info in found.items())
    for path, mark in files:
        if not path.endswith(_INCIDENTAL):
            yield f"{path.removeprefix(folder.path)} {mark}"


def _walk(folder: str) -> Iterator[tuple[str, tuple[int, int]]]:
    # Several times faster than pathlib or fsspec, which shows with 100,000 chunks.
    with suppress(FileNotFoundError, NotADirectoryError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                yield from _walk(entry.path)
            elif entry.is_file():
                status = entry.stat()
                yield entry.path, (status.st_size, status.st_mtime_ns)
