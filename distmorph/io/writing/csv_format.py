"""The CSV file that takes the place of an image when the last step is a measure."""

from collections.abc import Mapping
from typing import Any, Self

import xarray as xr

from distmorph.io.location import Location

TABLE_SUFFIX = ".csv"
# Spreadsheets run a cell that starts with one of these, and band names come from files.
_FORMULA_MARKS = ("=", "+", "-", "@")


class TableOutput:
    """Stands in for `Output`. CSV has no room for a fingerprint, so resuming measures again."""

    is_finished = False

    def __init__(
        self, path: str, overwrite: bool, resume: bool, storage_options: Mapping[str, Any]
    ) -> None:
        self.path, self._overwrite = Location.of(path, storage_options), overwrite
        if self.path.exists() and not (overwrite or resume):
            raise self._exists()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def recall(self, name: str) -> None:
        return None

    def keep(self, name: str, value: Any) -> None:
        pass

    def write(self, table: xr.DataArray, progress: object = None) -> None:
        data = as_csv(table).encode()
        if not self._overwrite and self.path.exists() and self.path.read() != data:
            raise self._exists()
        self.path.save(data)

    def _exists(self) -> FileExistsError:
        return FileExistsError(f"{self.path} already exists; replace it with --overwrite")


def as_csv(table: xr.DataArray) -> str:
    """Return a measure's result with one row for each value and one column for each axis.

    Examples
    --------
    >>> print(as_csv(xr.DataArray([0.5, 0.25], {"size": [1, 2]}, name="volume")), end="")
    size,volume
    1,0.5
    2,0.25
    """
    values = table.to_dataset().reset_coords(drop=True)
    frame = (values if table.dims else values.expand_dims("row")).to_dataframe()
    frame = frame.reset_index(drop=not table.dims)
    return frame.map(_as_text).to_csv(index=False, lineterminator="\n")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_MARKS) else cell
