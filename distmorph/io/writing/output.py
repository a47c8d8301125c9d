"""One output from the first check to publication: what `save_image` and workflows both use."""

import errno
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from functools import cache
from pathlib import Path, PurePosixPath
from types import TracebackType
from typing import Any, Self

import xarray as xr

from distmorph import __version__
from distmorph.core.errors import DistmorphError, unknown
from distmorph.core.fingerprints import EDITION
from distmorph.core.lineage import inputs_of
from distmorph.io.layout import VERSION
from distmorph.io.location import NO_ROOM, Location
from distmorph.io.writing.compute import Progress, store_missing
from distmorph.io.writing.geotiff_format import GeoTiffWriter
from distmorph.io.writing.prepare import as_dataset
from distmorph.io.writing.protection import Protected
from distmorph.io.writing.staging import Staging, changed
from distmorph.io.writing.zarr_format import ZarrWriter

FORMATS: dict[str, type[ZarrWriter | GeoTiffWriter]] = {
    "zarr": ZarrWriter,
    "geotiff": GeoTiffWriter,
    "cog": GeoTiffWriter,
}
_SUFFIXES = {".zarr": "zarr", ".tif": "geotiff", ".tiff": "geotiff"}

PathLike = str | os.PathLike[str]


class Output:
    """A destination that is checked on construction, and locked inside `with`.

    Construction writes nothing, so it can precede any fitting. `fingerprint` stands for the
    inputs and settings: only work with the same fingerprint is resumed or counted as finished.
    As a function, it gives the fingerprint of each edition that stored work may name.
    """

    is_finished: bool
    _is_resumed: bool
    _replaces: bool

    def __init__(
        self,
        path: PathLike,
        *,
        fingerprint: str | Callable[[int], str],
        inputs: Iterable[PathLike] = (),
        overwrite: bool = False,
        resume: bool = False,
        format: str | None = None,
        storage_options: Mapping[str, Any] | None = None,
    ) -> None:
        self.format = _choose_format(path, format)
        self.path = Location.of(path, storage_options)
        self._writer = FORMATS[self.format]
        self._fingerprint = cache(fingerprint) if callable(fingerprint) else lambda _: fingerprint
        self._overwrite, self._resume = overwrite, resume
        self._inputs = Protected(inputs)
        self._inputs.refuse(self.path)
        with self.path.reaching():
            self._inspect()

    def recall(self, name: str) -> Any:
        """Return what `keep` was given by the run being resumed, finished or not, or else None."""
        return self._notes.get(name)

    def keep(self, name: str, value: Any) -> None:
        """Keep a JSON value, such as a fitted order, for a later run to recall."""
        self._notes[name] = value
        if not self.is_finished:
            self._staging.state["notes"] = self._notes
            self._staging.save()

    def write(self, image: xr.DataArray | xr.Dataset, progress: Progress | None = None) -> None:
        """Store the chunks of `image` that are missing, then put the output in its place."""
        if self.is_finished:
            return
        # A job may have been killed between publishing and tidying up. While its chunks are
        # staged, though, publishing may have stopped part way, and so is done again.
        if not (self._resume and not self._staging.has_chunks() and self._finished_record()):
            record = {"version": VERSION, "software": f"distmorph {__version__}"}
            record |= self._identity() | {"notes": self._notes}
            writer = self._writer(as_dataset(image), record)
            arrays = self._staging.arrays(writer.dataset)
            writer.prepare(arrays)
            store_missing(writer.dataset, arrays, progress)
            for each in inputs_of(image):  # Nothing is published that may be half old, half new.
                each.confirm()
            writer.publish(self._staging, self.path, self._inputs)
            if not self._finished_record():
                raise OSError(f"{self.path} does not open; run again with --resume (resume=True)")
        self.is_finished = True
        self._staging.clear()

    def __enter__(self) -> Self:
        self._staging = staging = Staging(self.path)
        self._is_locked = not self.is_finished
        if not self._is_locked:
            return self
        with self.path.reaching():
            staging.lock.acquire()
        try:
            self._inspect()  # Again, since another job may have come and gone.
            if self._is_resumed:
                staging.load()
                staging.state |= self._identity()  # From here on, by the newest edition.
            else:
                staging.start({"version": VERSION, **self._identity(), "replaces": self._replaces})
        except BaseException:
            staging.close()
            raise
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if not self._is_locked:
            return
        staging = self._staging
        # Failing to tidy up must not hide why the job stopped.
        with suppress(OSError), closing(staging):
            has_fit = self._notes and not isinstance(error, DistmorphError)
            if not (self.is_finished or has_fit or staging.has_chunks()):
                staging.lock.confirm()
                staging.clear()
        if isinstance(error, OSError) and error.errno in (*NO_ROOM, errno.EFBIG):
            raise OSError(
                error.errno,
                f"{os.strerror(error.errno)} for {self.path}; make room and run again with "
                "--resume (resume=True)",
            ) from error

    def _inspect(self) -> None:
        """Find out what is at the path and beside it, and refuse what must not be written over."""
        path, staging = self.path, Staging(self.path)
        is_begun, may_replace = staging.exists(), self._overwrite
        self.is_finished, self._is_resumed = False, is_begun and self._resume
        self._notes: dict[str, Any] = {}
        # Only on object storage can our own half-copied store be at the path.
        may_be_half_copied = is_begun and not path.is_local
        if self._is_resumed:
            staging.load()
            if not self._matches(staging.state):
                raise changed(path)
            self._notes = staging.state["notes"]
            may_replace |= staging.state["replaces"] or (may_be_half_copied and staging.is_whole())
        elif is_begun and not self._overwrite:
            raise FileExistsError(
                f"{path} is unfinished, or another job is writing it; continue with --resume "
                "(resume=True) or start afresh with --overwrite (overwrite=True)"
            )
        self._replaces = path.exists()
        if not self._replaces:
            _refuse_unwritable(path)
        elif self._resume and (record := self._finished_record()):
            # What a killed job left beside it is still to be removed.
            self.is_finished, self._notes = not staging.folder.exists(), record["notes"]
        elif not may_replace:
            other = ", made from other inputs or settings" if self._resume else ""
            raise FileExistsError(
                f"{path} already exists{other}; replace it with --overwrite (overwrite=True)"
            )
        elif not (may_be_half_copied or self._writer.can_replace(path)):
            raise FileExistsError(
                f"{path} exists and is not a {self.format} output, so it will not be replaced; "
                "remove it or choose another name"
            )

    def _finished_record(self) -> dict[str, Any] | None:
        record = self._writer.read_record(self.path) if self.path.exists() else None
        return record if record and self._matches(record) else None

    def _identity(self) -> dict[str, Any]:
        return {
            "format": self.format,
            "fingerprint": self._fingerprint(EDITION),
            "edition": EDITION,
        }

    def _matches(self, record: Mapping[str, Any]) -> bool:
        edition = record.get("edition", 1)
        return (
            record.get("format") == self.format
            and edition in range(1, EDITION + 1)
            and record.get("fingerprint") == self._fingerprint(edition)
        )


def _choose_format(path: PathLike, format: str | None) -> str:
    if not isinstance(path, str | os.PathLike):
        raise DistmorphError(f"the output must be a path or URL, not a {type(path).__name__}")
    if os.fspath(path).startswith(("http://", "https://", "/vsi")):
        raise DistmorphError("cannot write over HTTP or to /vsi paths; use a URL such as s3://")
    name = PurePosixPath(os.fspath(path))
    implied = _SUFFIXES.get(name.suffix.lower())
    chosen = implied if format is None else str(format).lower()
    if chosen is None:
        raise DistmorphError(f"cannot tell the format of {name.name!r}; end it in .zarr or .tif")
    if chosen not in FORMATS:
        raise unknown("format", format, FORMATS)
    if implied and FORMATS[implied] is not FORMATS[chosen]:
        raise DistmorphError(
            f"{name.name!r} is no name for {chosen}; change its ending or the format"
        )
    return chosen


def _refuse_unwritable(path: Location) -> None:
    if not path.is_local:
        return
    folder = next(parent for parent in Path(path.path).parents if parent.exists())
    if not folder.is_dir():
        raise NotADirectoryError(f"cannot write {path}: {folder} is not a folder")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise PermissionError(f"cannot write {path}: {folder} is read-only; choose another folder")
