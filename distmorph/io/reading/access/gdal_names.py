"""Finding the file or URL within a name that only GDAL understands."""

import re
from pathlib import Path
from urllib.parse import unquote

_SCHEMES = {"s3": "s3://", "gs": "gs://", "az": "az://", "adls": "az://"}
_REMOTE = re.compile(
    rf"(?:/vsi({'|'.join(_SCHEMES)})(?:_streaming)?/|(?=(?:https?|ftp|s3|gs|az)://))([^\"{{}}!]+)"
)
_ARCHIVE = re.compile(r"/vsi(zip|tar|7z|rar)/")
_AFTER_ARCHIVE = re.compile(r"(\.(?:zip|kmz|tar|tgz|tar\.gz|7z|rar))/.*", re.IGNORECASE)
# What stands before a path on disk: /vsizip/, /vsisubfile/0_10, or zip+file://.
_WRAPPER = re.compile(r"/vsisubfile/[\d_]+,|/vsi(?!mem)\w+/|/vsicached\?.*?file=|^[a-z+]+://")


def file_behind(name: str, folder: str = ".") -> str | None:
    """Return the path or URL of what holds a dataset, or None if there is no telling.

    A relative path is taken from `folder`.

    Examples
    --------
    >>> file_behind("/vsizip//vsis3/bucket/scenes.zip/a.tif")
    's3://bucket/scenes.zip'
    >>> file_behind('NETCDF:"/vsicurl/https://host/a.nc":red')
    'https://host/a.nc'
    """
    if name.startswith("vrt://"):
        name = name.removeprefix("vrt://").partition("?")[0]
    if name.startswith("/vsicurl?"):
        name = unquote(re.sub(r".*[?&]url=([^&]*).*", r"\1", name))
    if remote := _REMOTE.search(name):
        url = _SCHEMES.get(remote[1], "") + remote[2]
        return _AFTER_ARCHIVE.sub(r"\1", url) if _ARCHIVE.search(name) else url
    quoted = re.search(r'"([^"]+)"', name)
    # A subdataset's name has its path somewhere among fields that colons part.
    fields = (quoted[1] if quoted else name).split(":")
    runs = [":".join(fields[i:j]) for j in range(len(fields) + 1) for i in range(j)]
    files = (_on_disk(run, folder) for run in sorted(runs, key=len, reverse=True))
    return next(filter(None, files), None)


def _on_disk(name: str, folder: str) -> str | None:
    inner = _WRAPPER.sub("", name)
    is_wrapped = inner != name
    path = Path(folder, re.split("[}!]", inner)[0].lstrip("{") if is_wrapped else inner).absolute()
    try:
        if not is_wrapped:
            # A field may be empty, or name a group such as "/". Folders of data have suffixes.
            return str(path) if path.is_file() or (path.is_dir() and Path(inner).suffix) else None
        return next((str(file) for file in (path, *path.parents) if file.is_file()), None)
    except OSError:  # Such as a name that is too long for a path.
        return None
