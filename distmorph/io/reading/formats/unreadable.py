"""Naming a format that cannot be read, and a way to convert it."""

from contextlib import suppress

from distmorph.core.errors import DistmorphError
from distmorph.io.reading.access.sources import Source

_HEAD_BYTES = 512
_BY_GDAL = "convert it to GeoTIFF with `gdal_translate`, from a GDAL that has the {} driver"
_BY_BIO_FORMATS = "convert it to OME-TIFF with `bfconvert`, of the Bio-Formats tools"
_UNPACK = "unpack it, or name a raster inside it as /vsi{}/ARCHIVE/MEMBER"
# Where a format's signature starts, the signature, what the file is, and the way out.
_SIGNATURES = (
    (0, b"\x0e\x03\x13\x01", "an HDF4 file",
     "convert it to HDF5 with `h4toh5`, or to GeoTIFF with `gdal_translate` from a GDAL that has "
     "the HDF4 driver"),
    (0, b"msid", "a MrSID file", _BY_GDAL.format("MrSID")),
    (0, b"SIMPLE  =", "a FITS file", _BY_GDAL.format("FITS")),
    (0, b"ZISRAWFILE", "a Zeiss CZI file", _BY_BIO_FORMATS),
    (0, b"\xda\xce\xbe\x0a", "a Nikon ND2 file", _BY_BIO_FORMATS),
    (0, b"\x70\x00\x00\x00", "a Leica LIF file", _BY_BIO_FORMATS),
    (128, b"DICM", "a DICOM file", _BY_BIO_FORMATS),
    (344, b"n+1\x00", "a NIfTI file", _BY_BIO_FORMATS),
    (4, b"ftyphei", "a HEIF file", _BY_GDAL.format("HEIF")),
    (0, b"PK\x03\x04", "a zip archive", _UNPACK.format("zip")),
    (257, b"ustar", "a tar archive", _UNPACK.format("tar")),
    (0, b"\x1f\x8b", "a gzip file", "unpack it with `gunzip`"),
)  # fmt: skip
# Formats that are better told by their names.
_SUFFIXES = {
    ".ecw": ("an ECW file", _BY_GDAL.format("ECW")),
    ".npz": ("a NumPy archive", "unzip it, and open one of its .npy files"),
}


def unreadable_format(source: Source) -> DistmorphError | None:
    """Return the error for a file that would not open, if its format is the cause."""
    found = _SUFFIXES.get(source.suffix)
    if not (found or source.is_gdal_name):
        # The caller has the better account of a file that cannot be reached.
        with suppress(OSError, DistmorphError), source.named_in_errors():
            head = source.head(_HEAD_BYTES)
            matches = (
                (kind, fix)
                for start, mark, kind, fix in _SIGNATURES
                if head.startswith(mark, start)
            )
            found = next(matches, None)
    if not found:
        return None
    return DistmorphError(f"{source} is {found[0]}, which distmorph cannot read; {found[1]}")
