"""The stamp that release 0.1.0 gave a source, by which the work that it stored is still known.

It misses files that `inventory.py` finds, and must go on missing them.
"""

import re
import uuid
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

from distmorph.core.fingerprints import digest
from distmorph.io.reading.access.sources import ZARR_HEADERS, Source
from distmorph.io.reading.access.versions import VERSION_FIELDS

_VRT_MEMBERS = ("SourceFilename", "SourceDataset")
_MOST_FILES = 100_000


def first_stamp(source: Source) -> Callable[[], str]:
    """Return what gives the stamp. It holds no credentials, since it stays with the image."""
    if source.is_local:
        return partial(_stamp, Source(source.path))
    return partial(str, _stamp(source))


def _stamp(source: Source) -> str:
    with source.named_in_errors():
        if source.is_url:
            versions: list[object] = _remote_versions(source)
        else:
            statuses = map(Path.stat, _local_files(source))
            versions = [(status.st_size, status.st_mtime_ns) for status in statuses]
    return digest(str(source), versions or uuid.uuid4().hex)


def _remote_versions(source: Source) -> list[object]:
    if source.is_zarr:
        headers = (source.inside(name).path for name in ZARR_HEADERS)
        paths = list(filter(source.fs.isfile, headers))
    else:
        sidecars = [path for path in source.namesakes or () if path.endswith((".msk", ".hdr"))]
        paths = [source.path, *sidecars]
    return [[str(info.get(name)) for name in VERSION_FIELDS] for info in map(source.fs.info, paths)]


def _local_files(source: Source) -> list[Path]:
    if source.is_gdal_name:
        inner = [Path(part) for part in re.split(r'/vsi\w+/|://|[:"!{}?]', source.path)]
        return [file for path in inner for file in (path, *path.parents) if file.is_file()]
    path = Path(source.path)
    if path.is_dir():
        return sorted(islice(filter(Path.is_file, path.rglob("*")), _MOST_FILES))
    if source.suffix == ".vrt":
        return _with_members(path)
    return [path, *filter(Path.is_file, [Path(f"{path}.msk"), path.with_suffix(".hdr")])]


def _with_members(vrt: Path) -> list[Path]:
    files = [vrt]
    for file in files:
        if file.suffix.lower() == ".vrt":
            nodes = ElementTree.parse(file).iter()
            names = [node.text for node in nodes if node.tag in _VRT_MEMBERS]
            members = {(file.parent / name).resolve() for name in names if name}
            files.extend(sorted(filter(Path.is_file, members.difference(files))))
    return files
