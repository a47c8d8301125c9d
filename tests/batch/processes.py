"""Real processes, for tests that kill them."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

DISTMORPH = (sys.executable, "-m", "distmorph")
HELD_DISTMORPH = (sys.executable, "-P", Path(__file__).with_name("held_command.py"))
_PATIENCE_SECONDS = 240


@contextmanager
def running(*command, **options):
    """Start a process in a group of its own, and leave none of that group behind."""
    with subprocess.Popen(list(map(str, command)), start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition, process=None):
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        assert process is None or process.poll() is None, "the process ended first"
        time.sleep(0.005)


def hold(output):
    """Keep HELD_DISTMORPH from finishing `output` until the file that is returned is removed."""
    output.parent.mkdir(exist_ok=True)
    (file := output.with_name(f"{output.name}.hold")).touch()
    return file


def has_written_chunks(output, least=3):
    with suppress(FileNotFoundError):
        staging = output.with_name(f"{output.name}.partial")
        return len(list(staging.glob("*/store/*/[0-9]*.*"))) >= least
    return False


def listening_hosts(process):
    """Return every address on which a process or its descendants accept connections."""
    parent, hosts = psutil.Process(process.pid), set()
    for each in (parent, *parent.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            hosts |= {c.laddr.ip for c in each.net_connections() if c.status == psutil.CONN_LISTEN}
    return hosts
