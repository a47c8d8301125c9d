"""Where a run's tasks go: threads, local processes, an existing scheduler or a job queue."""

import inspect
import json
import logging
import re
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dask
import dask.threaded
from dask.utils import parse_timedelta

from distmorph.batch.resources import cpu_allowance
from distmorph.batch.turns import Turns
from distmorph.core.checks import whole_number
from distmorph.core.errors import DistmorphError
from distmorph.core.limits import MAX_LOCAL_WORKERS, MAX_WORKERS
from distmorph.core.secrets import redact
from distmorph.syntax.keys import at, match_keys, name_and_arguments
from distmorph.syntax.values import read_numbers

if TYPE_CHECKING:  # It is slow to import, and threads do without it.
    from distributed import Client

log = logging.getLogger(__name__)

_LOOPBACK = "127.0.0.1"
_DASHBOARD = f"{_LOOPBACK}:0"
_CONNECT_TIMEOUT = "distributed.comm.timeouts.connect"
# A plan can do without an answer, and so does not wait long for one.
_SECONDS_TO_ASK = 2
_LOCAL = (None, "threads", "processes")
_JOB_QUEUES = ("slurm", "pbs", "sge", "lsf", "oar", "moab", "htcondor")
_COUNTS = ("cores", "processes", "threads_per_worker")
_MOST_SCENES_AT_ONCE = 32
_TURNS = Turns()
# Given the name "threads", or left to choose how to rechunk, Dask imports `distributed`.
_ON_THREADS = {"scheduler": dask.threaded.get, "array.rechunk.method": "tasks"}


@dataclass(frozen=True)
class Cluster:
    """The `scheduler` and `workers` of a workflow. Nothing starts before `connect`."""

    kind: str | None = None  # None: the caller's Client if there is one, else threads
    workers: int | None = None
    options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_settings(cls, scheduler: object, workers: Any, folder: Path) -> "Cluster":
        with at("scheduler"):
            kind, options = _parse_scheduler(scheduler, folder)
        if workers is not None:
            with at("workers"):
                most = MAX_LOCAL_WORKERS if kind in _LOCAL else MAX_WORKERS
                workers = whole_number(workers, "workers", 1, most)
        return cls(kind, workers, options)

    @property
    def local_workers(self) -> int:
        """The workers that share this machine's memory."""
        return (self.kind in _LOCAL and self.workers) or cpu_allowance()

    @property
    def is_threaded(self) -> bool:
        return self.kind == "threads" or (self.kind is None and _callers_client() is None)

    @property
    def most_scenes_at_once(self) -> int:
        return 1 if self.is_threaded else _MOST_SCENES_AT_ONCE

    @property
    def is_job_queue(self) -> bool:
        return self.kind in _JOB_QUEUES

    def queue_setting(self, name: str) -> Any:
        """Return an argument of the job queue, from the workflow or else Dask's configuration."""
        section = self.options.get("config_name") or self.kind
        return self.options.get(name) or dask.config.get(f"jobqueue.{section}.{name}", None)

    def running_workers(self) -> list[dict[str, Any]]:
        """Ask a running scheduler for its workers. One that is not there yet has none."""
        with suppress(ConnectionError), ExitStack() as stack:
            client = _callers_client() if self.kind is None else None
            if client is None:
                stack.callback(_close, client := _join(self.options, _SECONDS_TO_ASK))
            return list(client.scheduler_info(n_workers=-1)["workers"].values())
        return []

    def __str__(self) -> str:
        if self.kind == "existing":
            return f"the scheduler at {next(iter(self.options.values()))}"
        if self.is_job_queue:
            return f"{self.kind} jobs, {self.workers or 1} workers"
        if self.kind is None and (client := _callers_client()):
            return f"your Client at {client.scheduler.address}"
        return f"{self.kind or 'threads'}, {self.local_workers} workers"

    @contextmanager
    def connect(self) -> Iterator["Client | None"]:
        """Send Dask's work here, and afterwards stop whatever this started."""
        client = _callers_client() if self.kind is None else None
        # Runs can share threads and the caller's client, but not a client that one of them closes.
        place = "threads" if self.is_threaded else client or object()
        with _TURNS.take(place), ExitStack() as stack:
            if self.is_threaded:
                _TURNS.configure(_ON_THREADS | {"num_workers": self.local_workers})
            elif client is None:
                client = self._own_client(stack)
                _TURNS.configure({"scheduler": client.get})
            if client is not None and not client.nthreads():
                log.warning("waiting for a worker to join %s", client.scheduler.address)
                client.wait_for_workers(1)
            yield client

    def abandon(self, client: "Client") -> None:
        """Drop the work in flight, unless the client is the caller's and may have other work."""
        if self.kind is not None:
            _close(client)

    def _own_client(self, stack: ExitStack) -> "Client":
        """Return a client that closes with `stack`, and is not Dask's default one."""
        from distributed import Client

        if self.kind == "existing":
            seconds = parse_timedelta(dask.config.get(_CONNECT_TIMEOUT))
            stack.callback(_close, client := _join(self.options, seconds))
            return client
        with at("scheduler"):
            cluster = self._submit() if self.is_job_queue else self._start_processes()
        stack.enter_context(cluster)
        stack.callback(_close, client := Client(cluster, set_as_default=False))
        client.run(_leave_interrupts_to_the_run, on_error="ignore")
        log.info("dashboard at %s", cluster.dashboard_link)
        return client

    def _start_processes(self) -> Any:
        from distributed import LocalCluster

        defaults = {
            "n_workers": self.local_workers,
            "threads_per_worker": 1,
            "dashboard_address": _DASHBOARD,
            # A failed task is reported once, with its scene, and not by each worker too.
            "silence_logs": logging.CRITICAL,
        }
        place = {} if "interface" in self.options else {"host": _LOOPBACK}
        return LocalCluster(**defaults | place | self.options)

    def _submit(self) -> Any:
        options, setting = dict(self.options), self.queue_setting
        cluster_class = _job_queue(str(self.kind))
        scheduler = {"dashboard_address": _DASHBOARD, **(setting("scheduler_options") or {})}
        # A worker's HTTP port ignores --host and --interface. The user's own arguments come later,
        # and so win.
        extra = ["--dashboard-address", _DASHBOARD]
        extra += setting("worker_extra_args") or setting("extra") or []
        if not (setting("interface") or {"host", "interface"} & scheduler.keys()):
            log.warning(
                "the scheduler listens on loopback, so only jobs on this machine can reach it; "
                "set `interface`, such as ib0, for other nodes"
            )
            scheduler["host"] = _LOOPBACK
            extra += ["--host", _LOOPBACK]
        options |= {"scheduler_options": scheduler, "worker_extra_args": extra}
        return cluster_class(n_workers=self.workers or 1, **options)


def _parse_scheduler(written: object, folder: Path) -> tuple[str | None, dict[str, Any]]:
    if written is None:
        return None, {}
    if isinstance(written, str) and written.lower().endswith(".json"):
        return "existing", {"scheduler_file": str(folder / Path(written).expanduser())}
    if isinstance(written, str) and ":" in written:
        if not re.fullmatch(r"(\w+://)?[^/\s]+:\d+", written):
            raise DistmorphError(f"expected an address like tcp://host:8786, not {redact(written)}")
        return "existing", {"address": written}
    kind, options = name_and_arguments("scheduler", written, ("threads", "processes", *_JOB_QUEUES))
    known = _known_options(kind)
    needed = ("cores", "memory") if kind in _JOB_QUEUES else ()
    required = [name for name in needed if not dask.config.get(f"jobqueue.{kind}.{name}", None)]
    options = match_keys(options, known, required, kind="argument")
    return kind, options | {name: read_numbers(options[name]) for name in options.keys() & _COUNTS}


def _close(client: "Client") -> None:
    # A client that has lost its scheduler raises here whatever its attempt to reconnect met, which
    # would hide why the run ended.
    with suppress(Exception):
        client.close()


def _leave_interrupts_to_the_run() -> None:
    # Ctrl-C reaches the whole process group, and each worker would print a traceback.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _callers_client() -> "Client | None":
    if "distributed" not in sys.modules:
        return None
    from distributed import default_client

    try:
        return default_client()
    except ValueError:
        return None


def _join(options: dict[str, Any], seconds: float) -> "Client":
    """Connect to a running scheduler. Certificates come from Dask's own configuration."""
    from distributed import Client

    address = options.get("address") or _address_in(Path(options["scheduler_file"]), seconds)
    try:
        # A default client that fails to connect stays the default, and later work waits on it.
        return Client(address, timeout=seconds, set_as_default=False)
    except (OSError, TypeError, RuntimeError) as error:
        advice = "that it is running"
        if address.startswith("tls"):
            advice += " and that Dask's distributed.comm.tls settings name your certificates"
        raise ConnectionError(f"cannot reach the scheduler at {address}; check {advice}") from error


def _address_in(path: Path, seconds: float) -> str:
    """Read a scheduler file, which a scheduler started just before us may not have written yet."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
            return str(json.loads(path.read_bytes())["address"])
        time.sleep(0.2)
    raise ConnectionError(
        f"no scheduler wrote its address to {path}; start `dask scheduler --scheduler-file` there"
    )


def _job_queue(kind: str) -> Any:
    try:
        import dask_jobqueue
    except ImportError:
        raise DistmorphError(f"{kind} needs an extra: pip install 'distmorph[jobqueue]'") from None
    return {name.lower(): item for name, item in vars(dask_jobqueue).items()}[f"{kind}cluster"]


def _known_options(kind: str) -> list[str]:
    if kind == "threads":
        return []
    if kind == "processes":
        return ["threads_per_worker", "memory_limit", "local_directory", "host", "interface",
                "dashboard_address"]  # fmt: skip
    cluster = _job_queue(kind)
    classes = [*cluster.job_cls.__mro__, cluster]
    names = {name for owner in classes for name in inspect.signature(owner).parameters}
    return sorted(names - {"n_workers", "scheduler", "args", "kwargs", "job_kwargs"})
