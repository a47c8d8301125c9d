"""A file or folder on disk or on object storage, with the few operations that outputs need."""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import fsspec
from fsspec.implementations.local import LocalFileSystem

from distmorph.core.errors import DistmorphError
from distmorph.files import flush, write_each_whole, write_whole

NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
PARALLEL_REQUESTS = 16


@dataclass(frozen=True)
class Location:
    """A path on a file system. Names are taken literally: `*` and `[` are never patterns."""

    fs: fsspec.AbstractFileSystem
    path: str

    @classmethod
    def of(
        cls, path: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None
    ) -> Self:
        """Return the location of a path or an fsspec URL."""
        text = os.fspath(path).removeprefix("file://")
        protocol, is_url, rest = text.partition("://")
        if not is_url:
            # Absolute, since workers have their own working directory.
            return cls(LocalFileSystem(), Path(text).expanduser().resolve().as_posix())
        if "@" in rest.partition("/")[0] and protocol in ("s3", "s3a", "gs", "gcs"):
            raise DistmorphError(f"give {protocol} credentials in storage_options, not in the URL")
        # fsspec takes "::" to chain file systems, which it does only if another URL follows.
        head = text if "://" in rest else f"{protocol}://{rest.partition('::')[0]}"
        try:
            fs, inner = fsspec.url_to_fs(head, skip_instance_cache=True, use_listings_cache=False,
                                         **(storage_options or {}))  # fmt: skip
        except ImportError as error:
            hint = "pip install 'distmorph[cloud]'" if protocol.startswith("s3") else error
            raise DistmorphError(f"{protocol}:// needs another package: {hint}") from error
        except ValueError as error:
            raise DistmorphError(f"cannot use {protocol}:// storage: {error}") from error
        return cls(fs, (inner + text.removeprefix(head)).rstrip("/"))

    def __str__(self) -> str:
        return self.path if self.is_local else self.fs.unstrip_protocol(self.path)

    def __truediv__(self, name: str) -> Self:
        return replace(self, path=f"{self.path}/{name}")

    def __add__(self, suffix: str) -> Self:
        return replace(self, path=self.path + suffix)

    @property
    def is_local(self) -> bool:
        return isinstance(self.fs, LocalFileSystem)

    @property
    def parent(self) -> Self:
        return replace(self, path=self.path.rpartition("/")[0] or "/")

    @contextmanager
    def reaching(self) -> Iterator[None]:
        """Turn a storage driver's own errors, as for missing credentials, into an OSError."""
        try:
            yield
        except (DistmorphError, FileExistsError):
            raise
        except Exception as error:
            if self.is_local:
                raise
            raise OSError(f"cannot write to {self}: {error}") from error

    def exists(self) -> bool:
        # fsspec's own `exists` takes some failures for a no.
        try:
            self.fs.info(self.path)
        except (FileNotFoundError, NotADirectoryError):
            return False
        return True

    def is_folder(self) -> bool:
        return self.fs.isdir(self.path)

    def children(self) -> list[str]:
        """Return the names directly in this folder, which has none if it is missing."""
        try:
            paths = self.fs.ls(self.path, detail=False)
        except (FileNotFoundError, NotADirectoryError):
            return []
        return [path.rstrip("/").rpartition("/")[2] for path in paths if path != self.path]

    def files(self) -> dict[str, int]:
        """Return the size of every file below this folder, by relative path."""
        found, prefix = self.fs.find(self.path, detail=True), f"{self.path}/"
        return {
            path.removeprefix(prefix): info["size"]
            for path, info in found.items()
            if path.startswith(prefix)
        }

    def make_folder(self) -> None:
        # Object storage has no folders, and would make a bucket of a misspelt name.
        if self.is_local:
            Path(self.path).mkdir(parents=True, exist_ok=True)

    def read(self) -> bytes:
        return self.fs.cat_file(self.path)

    def create(self, data: bytes) -> None:
        """Write a new file, or raise FileExistsError. Of many who try, one succeeds."""
        if not self.is_local:
            self.fs.pipe_file(self.path, data, mode="create")
            return
        file = Path(self.path)
        file.touch(exist_ok=False)
        try:
            file.write_bytes(data)
        except OSError:
            file.unlink()
            raise

    def write(self, data: bytes, scratch: Self) -> None:
        """Write a file that appears whole or not at all, by way of the folder `scratch`."""
        if self.is_local:
            write_whole(Path(self.path), data, Path(scratch.path))
        else:
            self.fs.pipe_file(self.path, data)

    def write_each(self, files: Iterable[tuple[str, bytes]], scratch: Self) -> None:
        """Write files into this folder by name. Each appears whole or not at all."""
        if self.is_local:
            paths = ((Path(self.path, name), data) for name, data in files)
            write_each_whole(paths, Path(scratch.path))
        else:
            for name, data in files:
                (self / name).write(data, scratch)

    def flush(self) -> None:
        """Make this file, or the names in this folder, outlast a power cut."""
        if self.is_local:
            flush(Path(self.path))

    def save(self, data: bytes) -> None:
        """Write a file that appears whole or not at all, making its folder."""
        self.parent.make_folder()
        self.write(data, scratch=self.parent)

    def rename(self, target: Self) -> None:
        """Move a local file or folder in one step."""
        Path(self.path).rename(target.path)
        target.parent.flush()

    def receive(self, file: Path) -> None:
        """Put a local file here in one step, in place of any other."""
        if self.is_local:
            flush(file)
            file.replace(self.path)
            self.parent.flush()
        else:
            self.fs.put_file(os.fspath(file), self.path)

    def copy_files(self, names: list[str], target: Self) -> None:
        """Copy files of this folder to another on the same storage."""
        with ThreadPoolExecutor(PARALLEL_REQUESTS) as pool:
            sources, targets = ([(root / name).path for name in names] for root in (self, target))
            list(pool.map(self.fs.cp_file, sources, targets))

    def remove(self) -> None:
        """Remove this file or folder, if it exists."""
        with suppress(FileNotFoundError):
            if not self.is_folder():
                self.fs.rm_file(self.path)
            elif self.is_local:
                shutil.rmtree(self.path)
            else:
                with ThreadPoolExecutor(PARALLEL_REQUESTS) as pool:
                    list(pool.map(self.fs.rm_file, self.fs.find(self.path)))
