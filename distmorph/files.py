"""Files on disk that appear whole or not at all, even after a power cut."""

import errno
import os
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

DRAFT_SUFFIX = ".draft"
# What file systems answer that cannot flush, as some mounts of object storage.
_CANNOT_FLUSH = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)


def write_whole(path: Path, data: bytes, scratch: Path) -> None:
    """Write a draft in the folder `scratch`, on the same disk, and rename it to `path`."""
    write_each_whole([(path, data)], scratch)
    flush(path.parent)


def write_each_whole(files: Iterable[tuple[Path, bytes]], scratch: Path) -> None:
    """Write several files, the disk taking each while the next is made.

    A power cut can undo the renaming until their folder is flushed, but leaves none half written.
    """
    drafts: dict[Path, Path] = {}
    try:
        for path, data in files:
            drafts[path] = scratch / f"{uuid.uuid4().hex}{DRAFT_SUFFIX}"
            drafts[path].write_bytes(data)
            _begin_flush(drafts[path])
        for draft in drafts.values():
            flush(draft)
        for path, draft in drafts.items():
            draft.replace(path)
    except BaseException:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
        raise


def flush(path: Path) -> None:
    """Wait until the device holds a file's bytes, or the names in a folder."""
    if path.is_dir() and (os.name == "nt" or not os.access(path, os.R_OK)):
        return  # Such a folder cannot be opened.
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_FLUSH:
            raise
    finally:
        os.close(descriptor)


def _begin_flush(path: Path) -> None:
    # Linux starts to write pages that it is told are not needed, and does not wait for the disk.
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError), path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
