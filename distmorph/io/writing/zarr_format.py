"""Zarr outputs: the metadata that makes a store of the staged chunks.

The format is Zarr 2, which xarray reads without warnings and GDAL reads at all.
"""

import json
from collections.abc import Collection, Mapping
from typing import Any

import dask.array as da
import xarray as xr
from xarray.backends import ZarrStore
from zarr.storage import MemoryStore

from distmorph.core.conventions import NODATA_ATTRIBUTE
from distmorph.core.errors import DistmorphError
from distmorph.io.completeness import CONSOLIDATED, promising_every_chunk
from distmorph.io.layout import LAYOUT_ATTRIBUTE, read_layout
from distmorph.io.location import Location
from distmorph.io.writing.chunks import CODEC, ChunkedArray
from distmorph.io.writing.georeferencing import with_current_transform
from distmorph.io.writing.legends import zarr_sidecars
from distmorph.io.writing.prepare import with_file_safe_names
from distmorph.io.writing.protection import Protected
from distmorph.io.writing.staging import Staging

# Without these nothing opens a store, so they are the last to come and the first to go.
_ROOT_FILES = (".zmetadata", ".zgroup", ".zarray", "zarr.json")


class ZarrWriter:
    """Writes `dataset`, whose lazy variables are staged chunk by chunk."""

    def __init__(self, dataset: xr.Dataset, record: Mapping[str, Any]) -> None:
        if "" in dataset.variables:
            raise DistmorphError("Zarr cannot hold a variable whose name is empty; rename it")
        self.dataset = with_file_safe_names(with_current_transform(dataset))
        # A store keeps no order of its own among variables, and they may be bands.
        self._record = {**record, "variables": list(self.dataset.data_vars)}

    @staticmethod
    def read_record(path: Location) -> dict[str, Any] | None:
        """Return the record of the finished output at `path`, if distmorph wrote it."""
        if not all((path / name).exists() for name in (".zmetadata", ".zgroup", ".zattrs")):
            return None
        try:
            attrs = json.loads((path / ".zattrs").read())
        except ValueError:  # A damaged store is not a finished one.
            return None
        return read_layout(attrs, path)

    @staticmethod
    def can_replace(path: Location) -> bool:
        """Tell whether what is at `path` is a store or an empty folder, and not other work."""
        names = path.children()
        return path.is_folder() and (not names or any(name in names for name in _ROOT_FILES))

    def prepare(self, arrays: Mapping[str, ChunkedArray]) -> None:
        """Have xarray encode all but the chunks now, so that it objects before the long part."""
        template = self.dataset.assign_attrs({LAYOUT_ATTRIBUTE: json.dumps(self._record)}).copy()
        for name, array in arrays.items():
            variable = template.variables[name]
            variable.data = da.empty(array.shape, dtype=array.dtype, chunks=-1)
            variable.encoding = {"chunks": array.chunks, "compressors": [CODEC]}
        for variable in template.variables.values():
            if variable.dtype.kind == "f" and NODATA_ATTRIBUTE not in variable.attrs:
                variable.encoding[NODATA_ATTRIBUTE] = None  # Or xarray would add one.
        files: dict[str, Any] = {}
        try:
            # Lazy variables stay unwritten, as under `to_zarr`, which would import `distributed`.
            with ZarrStore.open_group(
                MemoryStore(files), "w-", consolidate_on_close=True, zarr_format=2
            ) as store:
                template.dump_to_store(store)
        except (TypeError, ValueError, NotImplementedError) as error:
            raise DistmorphError(f"Zarr cannot hold this image: {error}") from error
        self._files = {name: buffer.to_bytes() for name, buffer in files.items()}
        self._files[CONSOLIDATED] = promising_every_chunk(self._files[CONSOLIDATED])
        self._files |= zarr_sidecars(self.dataset)

    def publish(self, staging: Staging, path: Location, inputs: Protected) -> None:
        store = staging.store
        folders = {name.rpartition("/")[0] for name in self._files}
        for folder in folders:
            (store / folder).make_folder()
        for names in _in_turns(self._files):
            store.write_each(((name, self._files[name]) for name in names), staging.scratch)
        for folder in folders:
            (store / folder).flush()
        staging.lock.confirm()
        if path.is_local:
            if path.exists():
                path.rename(staging.scratch / "replaced")
            store.rename(path)
        else:
            _copy_into_place(store, path)


def _copy_into_place(store: Location, path: Location) -> None:
    """Stand in for a rename on object storage. The staged store is left whole."""
    for name in _ROOT_FILES:
        (path / name).remove()
    path.remove()
    for names in _in_turns(store.files()):
        store.copy_files(names, path)


def _in_turns(names: Collection[str]) -> list[list[str]]:
    """Order a store's files so that .zgroup vouches for the rest, and .zmetadata for that too."""
    return [[name for name in names if name not in _ROOT_FILES], [".zgroup"], [".zmetadata"]]
