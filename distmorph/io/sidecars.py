"""The names of the files that GDAL looks for beside a raster."""

import glob
from pathlib import PurePosixPath

from distmorph.io.location import Location

_AFTER_NAME = (".aux.xml", ".aux", ".msk", ".msk.ovr", ".ovr")
_AFTER_STEM = (".aux", ".wld", ".tab", ".rpb", "_rpc.txt")
# LaTeX writes .aux files too, and a .tab may be any table.
_MARKS = {".aux": b"ehfa_header_tag", ".tab": b'type "raster"'}
_CASES = (str.lower, str.upper)
# Formats that are one file, but for the sidecars named here.
PLAIN_SUFFIXES = (".tif", ".tiff", ".jp2", ".png", ".jpg", ".jpeg", ".gif", ".bmp")


def sidecar_names(path: str) -> list[str]:
    """Return the paths at which a raster may have a mask, overviews or georeferencing."""
    stem, suffix = _split(path)
    world_files = (f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w") if suffix else ()
    endings = ((path, _AFTER_NAME), (stem, (*world_files, *_AFTER_STEM)))
    names = (start + case(end) for start, ends in endings for end in ends for case in _CASES)
    return list(dict.fromkeys(names))


def sidecars_beside(raster: Location) -> list[Location]:
    """Return the files that describe this raster and nothing else."""
    stem = _split(raster.path)[0]
    rasters = {raster.path, *(stem + case(end) for end in PLAIN_SUFFIXES for case in _CASES)}
    found = _existing(raster, {*rasters, *sidecar_names(raster.path)})
    names = found - rasters
    if raster.path not in found:
        names = {name for name in names if name.startswith(raster.path + ".")}
    for other in found & rasters:
        if other.lower() != raster.path.lower():  # a.wld may as well be a.png's.
            names.difference_update(sidecar_names(other))
    return list(filter(_is_gdals, (Location(raster.fs, name) for name in sorted(names))))


def _is_gdals(file: Location) -> bool:
    mark = _MARKS.get(_split(file.path)[1].lower())
    return mark is None or mark in file.fs.cat_file(file.path, 0, 1024).lower()


def _existing(raster: Location, paths: set[str]) -> set[str]:
    if raster.is_local:
        return set(filter(raster.fs.isfile, paths))
    return paths.intersection(raster.fs.glob(f"{glob.escape(_split(raster.path)[0])}[._]*"))


def _split(path: str) -> tuple[str, str]:
    suffix = PurePosixPath(path).suffix
    return path.removesuffix(suffix), suffix
