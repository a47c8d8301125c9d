"""ENVI cubes: their headers, wavelengths and bad-band lists."""

import glob
from collections.abc import Mapping, Sequence
from dataclasses import replace

from distmorph.core.errors import DistmorphError
from distmorph.io.reading.layer import Band
from distmorph.io.reading.sources import Source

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


def with_header_fields(bands: Sequence[Band], header: Mapping[str, str]) -> list[Band]:
    """Return `bands` with the header's names and wavelengths, and its bad bands left out."""
    fields = {name.lower(): text for name, text in header.items()}

    def column(name: str) -> list[str]:
        values = [value.strip() for value in fields.get(name, "").strip("{} ").split(",")]
        values = [value for value in values if value]
        if name == "bbl" and values and len(values) != len(bands):
            raise ValueError(f"its bad-band list has {len(values)} entries for {len(bands)} bands")
        return values if len(values) == len(bands) else []

    names, good = column("band_names"), column("bbl")
    if names == [f"Band {band.index + 1}" for band in bands]:
        names = []  # What GDAL and ENVI write for bands that have no name.
    spectral = {name: column(name) for name in ("wavelength", "fwhm") if column(name)}
    return [
        replace(
            band,
            # GDAL's own description has the wavelength mixed in.
            name=names[index] if names else None,
            coords={name: float(values[index]) for name, values in spectral.items()},
            left_out="bad-band list" if good and float(good[index]) == 0 else None,
        )
        for index, band in enumerate(bands)
    ]
