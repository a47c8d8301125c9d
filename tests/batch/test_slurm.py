"""The sbatch script and dask-jobqueue on a real SLURM of one node, which the test starts itself."""

import getpass
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.batch.processes import (
    DISTMORPH,
    has_written_chunks,
    listening_hosts,
    running,
    wait_until,
)
from tests.batch.scenes import assert_opened_under_one_fit, write_tiles, write_workflow

pytestmark = pytest.mark.skipif(
    not os.environ.get("DISTMORPH_TEST_SLURM"),
    reason="set DISTMORPH_TEST_SLURM=1, with slurmctld, slurmd and slurm-client installed",
)

SCRIPT = Path(__file__).parents[2] / "workflows" / "run.sbatch"
CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=all Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def output_of(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True).stdout.strip()


@pytest.fixture
def slurm(tmp_path_factory, monkeypatch):
    folder, host = tmp_path_factory.mktemp("slurm"), socket.gethostname().partition(".")[0]
    values = {"host": host, "user": getpass.getuser(), "ports": [free_port(), free_port()]}
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, **values))
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}:/usr/sbin")
    with running("slurmctld", "-D") as controller, running("slurmd", "-D") as node:
        wait_until(lambda: output_of("sinfo", "-h", "-o", "%t") == "idle", node)
        assert listening_hosts(controller) | listening_hosts(node) == {"127.0.0.1"}
        try:
            yield
        finally:
            output_of("scancel", "--partition=all")
            wait_until(lambda: not output_of("squeue", "-h"))


@pytest.mark.parametrize("exports", ["ALL", "ALL,INTERFACE=lo"])
def test_a_cancelled_job_is_finished_by_the_next(exports, slurm, tmp_path):
    tiles = write_tiles(tmp_path, side=192)
    workflow = write_workflow(tmp_path, chunks=16, report="report.json")
    cores = 1 if exports == "ALL" else 2
    submit = ("sbatch", f"--cpus-per-task={cores}", "--mem=3G", f"--export={exports}",
              f"--chdir={tmp_path}", "--wait", SCRIPT, workflow)  # fmt: skip
    with running(*submit) as first:
        wait_until(lambda: has_written_chunks(tmp_path / "out/b.zarr"), first)
        output_of("scancel", "--batch", "--signal=TERM", "--partition=all")
        assert first.wait() == 143
    with running(*submit) as second:
        assert second.wait() == 0
    commands = (str(each.info) for each in psutil.process_iter(["cmdline"]))
    assert not any(f"{tmp_path}/scheduler-" in command for command in commands)
    report = json.loads((tmp_path / "report.json").read_text())
    assert [scene["status"] for scene in report["scenes"]] == ["skipped", "done", "done"]
    assert report["scheduler"].startswith("threads, 1 w" if exports == "ALL" else "the scheduler")
    assert_opened_under_one_fit(tiles, tmp_path / "out")


def test_a_workflow_submits_its_own_workers(slurm, tmp_path):
    tiles = write_tiles(tmp_path, side=96)
    scheduler = {
        "slurm": {
            "cores": 1,
            "memory": "1GB",
            "security": True,
            "shared_temp_directory": str(tmp_path),
        }
    }
    workflow = write_workflow(tmp_path, chunks=16, scheduler=scheduler, workers=2)
    with running(*DISTMORPH, "run", workflow, cwd=tmp_path) as run:
        wait_until(lambda: (tmp_path / "out").exists(), run)
        assert listening_hosts(run) == {"127.0.0.1"}
        assert len(output_of("squeue", "-h").splitlines()) == 2
        assert run.wait() == 0
    assert_opened_under_one_fit(tiles, tmp_path / "out")
