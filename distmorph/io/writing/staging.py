"""The folder beside an output in which it grows until it is whole.

profile.zarr.partial/
    state.json     what is being written, and notes such as the fitted order
    lock.0         see lock.py
    run-<id>/      the chunks. A new id for each fresh start, so that workers who outlive an
                   earlier job cannot write among them
"""

import json
import re
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from distmorph.core.errors import DistmorphError
from distmorph.files import DRAFT_SUFFIX
from distmorph.io.layout import STAGING_SUFFIX, STATE_FILE, parse_record
from distmorph.io.location import Location
from distmorph.io.writing.chunks import ChunkedArray, choose_chunks
from distmorph.io.writing.lock import Lock

_RUN = re.compile(r"run-[0-9a-f]+")


class Staging:
    """The unfinished output for `path`. All but `load` need the lock."""

    def __init__(self, path: Location) -> None:
        self.folder = path + STAGING_SUFFIX
        self.lock = Lock(self.folder, path)
        self.state: dict[str, Any] = {}

    @property
    def scratch(self) -> Location:
        return self.folder / self.state["run"]

    @property
    def store(self) -> Location:
        return self.scratch / "store"

    def exists(self) -> bool:
        return (self.folder / STATE_FILE).exists()

    def load(self) -> None:
        file = self.folder / STATE_FILE
        self.state = parse_record(file.read(), file)
        if not _RUN.fullmatch(str(self.state.get("run"))):
            raise DistmorphError(f"{file} is damaged; start afresh with --overwrite alone")

    def start(self, record: dict[str, Any]) -> None:
        """Begin afresh on the output that `record` describes."""
        self.clear()
        self.state = {**record, "run": f"run-{uuid.uuid4().hex[:12]}", "notes": {}, "arrays": {}}
        self.save()

    def save(self) -> None:
        (self.folder / STATE_FILE).write(json.dumps(self.state).encode(), scratch=self.folder)

    def arrays(self, dataset: xr.Dataset) -> dict[str, ChunkedArray]:
        """Return a place for each lazy variable, on the chunk grid of the run being resumed."""
        arrays = {}
        for name in (str(name) for name, found in dataset.variables.items() if found.chunks):
            variable = dataset[name]
            dtype = np.dtype(variable.dtype.name).newbyteorder("<")
            form = {"shape": list(variable.shape), "dtype": dtype.str}
            begun = self.state["arrays"].setdefault(
                name, form | {"chunks": list(choose_chunks(variable))}
            )
            if begun | form != begun:
                raise changed(self.folder)
            folder, chunks = self.store / name, tuple(begun["chunks"])
            folder.make_folder()
            arrays[name] = ChunkedArray(folder, self.scratch, variable.shape, chunks, dtype)
        self.save()
        self._remove_drafts()
        return arrays

    def has_chunks(self) -> bool:
        return any((self.store / name).children() for name in self.state["arrays"])

    def is_whole(self) -> bool:
        """Tell whether a store is staged in full, so that publishing it may have begun."""
        return (self.store / ".zmetadata").exists()

    def clear(self) -> None:
        """Remove the state, and then the work that it vouched for."""
        (self.folder / STATE_FILE).remove()
        for name in self.folder.children():
            if _RUN.fullmatch(name) or name.endswith(DRAFT_SUFFIX):
                (self.folder / name).remove()

    def close(self) -> None:
        """Release the lock, and remove the folder if nothing is left in it."""
        self.lock.release()
        if self.folder.is_local:
            with suppress(OSError):
                Path(self.folder.path).rmdir()

    def _remove_drafts(self) -> None:
        for name in self.scratch.children():
            if name.endswith(DRAFT_SUFFIX):
                (self.scratch / name).remove()


def changed(path: Location) -> DistmorphError:
    return DistmorphError(
        f"cannot resume {path}: the inputs or settings have changed since it was begun; "
        "start afresh with --overwrite (overwrite=True) and without --resume"
    )
