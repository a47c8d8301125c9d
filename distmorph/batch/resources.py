"""How many cores and how much memory this job may use."""

import os

from dask.system import cpu_count
from distributed.system import memory_limit

# Batch systems do not always enforce their grant through affinity or cgroups, which Dask reads.
_CPU_GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "NSLOTS", "LSB_DJOB_NUMPROC")


def cpu_allowance() -> int:
    """Return the number of cores, within any grant from SLURM, PBS, Grid Engine or LSF."""
    granted = next(filter(None, map(_granted, _CPU_GRANTS)), None)
    return min(cpu_count(), granted or cpu_count())


def memory_allowance() -> int:
    """Return the bytes of memory, within any cgroup limit or grant from SLURM."""
    mebibytes = _granted("SLURM_MEM_PER_NODE") or _granted("SLURM_MEM_PER_CPU") * cpu_allowance()
    return min(memory_limit(), mebibytes * 2**20 or memory_limit())


def _granted(variable: str) -> int:
    value = os.environ.get(variable, "")
    return int(value) if value.isdecimal() else 0
