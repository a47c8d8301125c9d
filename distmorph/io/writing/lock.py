"""A lock that works across machines and on object storage, and dies with its holder.

The holder owns the highest-numbered file `lock.N` in a folder and rewrites it every few seconds.
A successor creates `lock.N+1`, which only one can do. Unlike `flock`, this needs nothing of a
cluster's file system but exclusive creation, and it compares no clocks.
"""

import json
import os
import re
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

import psutil

from distmorph.io.location import Location

HEARTBEAT_SECONDS = 2.0
SILENCE_SECONDS = 30.0


class Lock:
    """The right to write `subject`, kept in `folder`."""

    def __init__(self, folder: Location, subject: object) -> None:
        self._folder, self._subject = folder, subject
        self._id = uuid.uuid4().hex
        self._holder = {
            "id": self._id,
            "host": socket.gethostname(),
            "machine": _machine(),
            "pid": os.getpid(),
            "started": psutil.Process().create_time(),
        }
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, name=_heart_name(self._id), daemon=True)

    def acquire(self) -> None:
        """Take the lock, or raise FileExistsError if a living job has it."""
        earlier = self._numbers()
        if earlier and not self._is_abandoned(self._file(max(earlier))):
            raise self._taken()
        self._number = max(earlier, default=-1) + 1
        self._folder.make_folder()
        self._heart.start()
        try:
            self._succeed(earlier)
        except BaseException:
            self._released.set()
            self._heart.join()
            raise

    def confirm(self) -> None:
        """Raise if another job took over while this one was silent, as when it was suspended."""
        if not self.is_held():
            raise self._taken()

    def is_held(self) -> bool:
        is_highest = max(self._numbers(), default=None) == self._number
        return is_highest and self._id.encode() in _read(self._file(self._number))

    def release(self) -> None:
        self._released.set()
        self._heart.join()
        if self.is_held():
            self._file(self._number).remove()

    def _succeed(self, earlier: set[int]) -> None:
        own = self._file(self._number)
        try:
            own.create(self._content(beat=0))
        except FileExistsError:
            raise self._taken() from None
        # A job that came and went while we looked would have started the numbers again.
        if self._numbers() - earlier != {self._number}:
            own.remove()
            raise self._taken()
        for number in earlier:
            self._file(number).remove()

    def _beat(self) -> None:
        beat = 0
        while not self._released.wait(HEARTBEAT_SECONDS):
            beat += 1
            # Storage drivers raise errors of every kind, and a missed beat or two does no harm.
            with suppress(Exception):
                if self.is_held():
                    self._file(self._number).write(self._content(beat), scratch=self._folder)

    def _is_abandoned(self, file: Location) -> bool:
        seen = _read(file)
        with suppress(ValueError, KeyError, psutil.AccessDenied):
            holder = json.loads(seen)
            if all(holder[key] == self._holder[key] for key in ("machine", "pid", "started")):
                # A save in this very process, which may have failed to remove its file.
                names = [thread.name for thread in threading.enumerate()]
                return _heart_name(holder["id"]) not in names
            if holder["machine"] == self._holder["machine"]:
                started = _start_time(holder["pid"])
                # Any other time may mean a reused id or a reset clock, so the heartbeat decides.
                if started in (None, holder["started"]):
                    return started is None
        deadline = time.monotonic() + SILENCE_SECONDS
        while time.monotonic() < deadline:
            time.sleep(HEARTBEAT_SECONDS / 4)
            if _read(file) != seen:
                return False
        return True

    def _file(self, number: int) -> Location:
        return self._folder / f"lock.{number}"

    def _numbers(self) -> set[int]:
        matches = (re.fullmatch(r"lock\.(\d+)", name) for name in self._folder.children())
        return {int(match[1]) for match in matches if match}

    def _content(self, beat: int) -> bytes:
        return json.dumps({**self._holder, "beat": beat}).encode()

    def _taken(self) -> FileExistsError:
        who = ""
        with suppress(ValueError, KeyError):
            holder = json.loads(_read(self._file(max(self._numbers()))))
            who = f" (process {holder['pid']} on {holder['host']})"
        return FileExistsError(
            f"another job{who} is writing {self._subject}; wait for it or choose another output"
        )


def _heart_name(lock_id: str) -> str:
    return f"distmorph-lock-{lock_id}"


def _read(file: Location) -> bytes:
    try:
        return file.read()
    except FileNotFoundError:
        return b""


def _machine() -> str:
    """Name the space in which process ids hold: containers can share a host name but not ids."""
    try:
        return f"{socket.gethostname()} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return socket.gethostname()


def _start_time(pid: int) -> float | None:
    """Return when a process started, or None if it has ended."""
    try:
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else process.create_time()
    except psutil.NoSuchProcess:
        return None
