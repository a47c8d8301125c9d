"""How many cores and how much memory this job may use."""

import os
from contextlib import suppress
from pathlib import Path

import psutil
from dask.system import cpu_count

# Batch systems do not always enforce their grant through affinity or cgroups, which Dask reads.
_CPU_GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC")
# Of cgroups 2 and 1. `distributed` reads them too, but is slow to import.
_CGROUP = Path("/sys/fs/cgroup")
_MEMORY_LIMITS = (
    "memory.max",
    "memory.high",
    "memory/memory.limit_in_bytes",
    "memory/memory.soft_limit_in_bytes",
)


def cpu_allowance() -> int:
    """Return the number of cores, within any grant from SLURM, PBS, Grid Engine or LSF."""
    granted = next(filter(None, map(_granted, _CPU_GRANTS)), None)
    return min(cpu_count(), granted or cpu_count())


def memory_allowance() -> int:
    """Return the bytes of memory, within any cgroup limit or grant from SLURM."""
    mebibytes = _granted("SLURM_MEM_PER_NODE") or _granted("SLURM_MEM_PER_CPU") * cpu_allowance()
    limits = [psutil.virtual_memory().total, mebibytes * 2**20]
    for name in _MEMORY_LIMITS:
        with suppress(OSError, ValueError):  # No such file, or it says "max".
            limits.append(int((_CGROUP / name).read_text()))
    with suppress(AttributeError):  # Not every system has the `ulimit -m` that queues set.
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_RSS)[1])
    return min(limit for limit in limits if limit > 0)


def _granted(variable: str) -> int:
    value = os.environ.get(variable, "")
    return int(value) if value.isdecimal() else 0
