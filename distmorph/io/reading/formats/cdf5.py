"""CDF-5, the classic NetCDF with 64-bit sizes. Only netCDF4 reads it, and misses a truncation."""

import math
import os
from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO

from distmorph.core.errors import DistmorphError
from distmorph.io.reading.access.sources import Source
from distmorph.io.reading.formats.truncation import truncated

SIGNATURE = b"CDF\x05"
_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def check(source: Source) -> None:
    """Refuse a CDF-5 file that cannot be read here, or whose missing end would read as zeros."""
    if not (source.is_local and find_spec("netCDF4")):
        fix = "pip install netCDF4" if source.is_local else "download it"
        raise DistmorphError(
            f"{source} is NetCDF in the CDF-5 format, which only netCDF4 reads, and from disk; "
            f"{fix}, or convert it with `nccopy -k nc4`"
        )
    path = Path(source.path)
    with path.open("rb") as file:
        try:
            is_whole = _Header(file).end_of_data() <= path.stat().st_size
        except EOFError:
            is_whole = False
    if not is_whole:
        raise truncated(source)


class _Header:
    """Just enough of the header to learn where the variables end."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file

    def end_of_data(self) -> int:
        self.file.seek(len(SIGNATURE))
        records = self._number()
        lengths = [self._dimension() for _ in self._entries()]
        self._skip_attributes()
        variables = [self._variable(lengths) for _ in self._entries()]
        sizes = [size for _, size, has_records in variables if has_records]
        # A record holds a padded slice of each such variable, or the bare slice of the only one.
        stride = sizes[0] if len(sizes) == 1 else sum(size + -size % 4 for size in sizes)
        ends = (
            start + size + (stride * (records - 1) if has_records else 0)
            for start, size, has_records in variables
        )
        return max(ends, default=0)

    def _dimension(self) -> int:
        self._skip(self._number())
        return self._number()

    def _variable(self, lengths: list[int]) -> tuple[int, int, bool]:
        """Return where a variable starts, its size or that of a record, and whether it has any."""
        self._skip(self._number())
        shape = [lengths[self._number()] for _ in range(self._number())]
        self._skip_attributes()
        size = _TYPE_SIZES[self._number(4)] * math.prod(filter(None, shape))
        self._skip(8)
        return self._number(), size, 0 in shape

    def _skip_attributes(self) -> None:
        for _ in self._entries():
            self._skip(self._number())
            self._skip(_TYPE_SIZES[self._number(4)] * self._number())

    def _entries(self) -> range:
        self._skip(4)
        return range(self._number())

    def _skip(self, size: int) -> None:
        self.file.seek(size + -size % 4, os.SEEK_CUR)

    def _number(self, size: int = 8) -> int:
        if len(stored := self.file.read(size)) < size:
            raise EOFError
        return int.from_bytes(stored, "big")
