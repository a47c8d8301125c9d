"""Finding the files that a raster draws on, through GDAL's names and any depth of VRTs."""

import posixpath
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from distmorph.core.errors import DistmorphError
from distmorph.io.gdal_messages import GDAL_ERRORS
from distmorph.io.reading.access.gdal import PREFIXES, Raster, fsspec_options
from distmorph.io.reading.access.gdal_names import file_behind
from distmorph.io.reading.access.sources import Source
from distmorph.io.sidecars import PLAIN_SUFFIXES, sidecar_names

_MEMBER_TAGS = ("SourceFilename", "SourceDataset")
# A request each, so only those that change pixels or their validity are asked for.
_REMOTE_SIDECARS = (".msk", ".aux.xml")


def files_of(source: Source, companions: Iterable[str], is_vrt: bool) -> list[Source]:
    """Return the file that `source` names, and then all that it may draw on.

    `companions` are those that its reader told of. A sidecar in the result need not exist.
    """
    own = _file(source.path, source) if source.is_gdal_name else source
    beside = list(filter(None, (_file(name, source) for name in companions)))
    files = dict.fromkeys([own, *beside] if own else beside)
    if source.is_url and len(source.namesakes or ()) != 1:
        # GDAL takes a sidecar that it fails to fetch for one that is not there.
        files |= dict.fromkeys(_sidecars(source))
    # Each member is searched in its turn, and what that finds joins the end of the list.
    if source.is_gdal_name:
        members = list(files)
    else:
        members = [*beside, *_vrt_members(source)] if is_vrt else []
    searched = {source}
    for member in members:
        if member not in searched:
            searched.add(member)
            files |= dict.fromkeys([member, *_sidecars(member)])
            members += _drawn_on(member)
    return list(files)


def _drawn_on(file: Source) -> list[Source]:
    if file.suffix in PLAIN_SUFFIXES:
        return []
    # What cannot be opened is still known by its name, and fails the read that needs it.
    with suppress(OSError, DistmorphError, *GDAL_ERRORS):
        if file.is_url:
            return _vrt_members(file) if file.suffix == ".vrt" else []
        with Raster(file).open() as dataset:
            listed = [member for name in dataset.files if (member := _file(name, file))]
            return listed + (_vrt_members(file) if dataset.driver == "VRT" else [])
    return []


def _vrt_members(vrt: Source) -> list[Source]:
    """Read a VRT's own text, since GDAL leaves subdatasets out of its list of files."""
    try:
        tree = ElementTree.fromstring(vrt.location.read())
    except ElementTree.ParseError:
        return []
    # GDAL follows a link to a VRT before it looks for the members.
    folder = posixpath.dirname(str(vrt)) if vrt.is_url else str(Path(vrt.path).resolve().parent)
    names = {
        (node.text.strip(), _is_relative(node))
        for node in tree.iter()
        if node.tag in _MEMBER_TAGS and node.text
    }
    files = (
        _file(name, vrt, folder if is_relative else ".") for name, is_relative in sorted(names)
    )
    return list(filter(None, files))


def _is_relative(node: ElementTree.Element) -> bool:
    return {name.lower(): text for name, text in node.items()}.get("relativetovrt", "0") != "0"


def _file(name: str, origin: Source, folder: str = ".") -> Source | None:
    """Return the file behind a name that `origin` gave."""
    named = Source(name)
    if named.is_local and "://" in folder and not name.startswith("/"):
        scheme, _, rest = folder.partition("://")
        path: str | None = f"{scheme}://{posixpath.normpath(f'{rest}/{name}')}"
    elif named.is_local:
        # Resolved, or a VRT that names itself as ../a/b.vrt would never end.
        given = Path(folder, name)
        path = str(given.parent.resolve() / given.name)
    else:
        path = name if named.is_url else file_behind(name, folder)
    if path is None:
        return None
    # Credentials go to no other host than the one that they were given for.
    if _storage(path) == _storage(origin.path):
        return replace(origin, path=path)
    return Source(path, fsspec_options(path))


def _storage(path: str) -> object:
    scheme, is_url, rest = path.partition("://")
    return is_url and PREFIXES.get(scheme, (scheme, rest.partition("/")[0]))


def _sidecars(file: Source) -> Iterator[Source]:
    if file.is_local:
        yield from (Source(name) for name in sidecar_names(file.path) if Path(name).is_file())
    elif "?" not in file.path:  # GDAL looks for none beside a URL with a query.
        yield from (replace(file, path=file.path + ending) for ending in _REMOTE_SIDECARS)
