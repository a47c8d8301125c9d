"""ENVI cubes: their headers, and the names of their bands."""

import glob
from collections.abc import Mapping, Sequence
from dataclasses import replace

from distmorph.core.errors import DistmorphError
from distmorph.io.reading.access.sources import Source
from distmorph.io.reading.layer import Band

_DATA_SUFFIXES = ("", ".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".bin", ".envi")


def data_file(header: Source) -> Source:
    """Return the file that a .hdr file describes, which is the one that GDAL opens."""
    system, base = header.fs, header.path[: -len(".hdr")]
    beside = {base + path[path.rfind(".") :] for path in system.glob(f"{glob.escape(base)}.*")}
    known = [path for path in {base, *beside} if path[len(base) :].lower() in _DATA_SUFFIXES]
    found = sorted(filter(system.isfile, known))
    if not found:
        raise FileNotFoundError(f"found no data file for the header {header}; open it by its name")
    if len(found) > 1:
        names = " or ".join(str(replace(header, path=path)) for path in found)
        raise DistmorphError(f"{header} may describe {names}; open the one you mean")
    return replace(header, path=found[0])


def with_band_names(bands: Sequence[Band], header: Mapping[str, str]) -> list[Band]:
    """Return `bands` with the header's names, since GDAL's have the wavelength mixed in."""
    fields = {name.lower(): text for name, text in header.items()}

    def column(name: str) -> list[str]:
        values = [value.strip() for value in fields.get(name, "").strip("{} ").split(",")]
        return [value for value in values if value]

    names, good = column("band_names"), column("bbl")
    if good and len(good) != len(bands):
        raise ValueError(f"its bad-band list has {len(good)} entries for {len(bands)} bands")
    # What GDAL and ENVI write for bands that have no name.
    if len(names) != len(bands) or names == [f"Band {band.index + 1}" for band in bands]:
        return [replace(band, name=None) for band in bands]
    return [replace(band, name=name) for band, name in zip(bands, names, strict=True)]
