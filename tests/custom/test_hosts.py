"""Two hosts: network namespaces with names of their own, joined by one virtual cable and to nothing else."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pyarrow as pa
import pytest
from pyarrow import parquet
from support.fragments import on_ranks, rows

import gql

pytestmark = on_ranks
EDGE = "LOAD FROM '*.parquet' AS e CALL pagerank((:v {id: e.s})-->(:v {id: e.t})"
AGREES = f"""
import gql, pytest
with gql.connect() as session:
    local = session.execute("{EDGE}) YIELD id, result").rows
    session.execute("{EDGE}, engine => 'mpi'%s)")
    assert dict(session.job().result().rows) == pytest.approx(dict(local))
    print(session.job().note)
"""
ENDLESS = f"""
import gql, pathlib, time
with gql.connect() as session:
    session.execute("{EDGE}, 1.0, 1000000000, tolerance => 0, engine => 'mpi', workers => 2)")
    while session.job().progress <= 0.4 and not session.job().wait(0.1):
        pass
    pathlib.Path("running").touch()
    session.job().wait()
    print(session.job().status, session.job().note)
"""


class Hosts:
    def __init__(self, folder):
        self.folder, self.first, self.second = folder, *(f"gql{name}{os.getpid()}" for name in "ab")
        enter = f"exec ip netns exec {self.second} unshare --uts sh -c"
        self._script("agent", f'while [ "${{1#-}}" != "$1" ]; do shift; done; shift\n{enter} "hostname second; $*"')
        # Of Slurm's srun, just what Open MPI uses to start its daemon on the other node.
        self._script(
            "srun",
            '[ "$1" = --version ] && echo slurm 23.02.0 && exit\nwhile [ "${1#-}" != "$1" ]; do shift; done\n'
            f'export SLURM_NODEID=0 SLURMD_NODENAME=10.77.0.2\n{enter} \'hostname second; exec "$@"\' - "$@"',
        )

    def _script(self, name, text):
        (self.folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (self.folder / name).chmod(0o755)

    def start(self, code, hostfile="10.77.0.1 slots=1\n10.77.0.2 slots=1\n", **settings):
        own = {"PRTE_MCA_plm_ssh_agent": f"{self.folder}/agent", "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,tcp"}
        own |= {"PATH": f"{self.folder}:{os.environ['PATH']}", "OMPI_MCA_mpi_yield_when_idle": "1"}
        if hostfile:
            (self.folder / "hostfile").write_text(hostfile)
            own["GQL_MPI_HOSTFILE"] = "hostfile"
        inside = ["ip", "netns", "exec", self.first, "unshare", "--uts", "sh", "-c", 'hostname first; exec "$@"', "-"]
        return subprocess.Popen(
            [*inside, sys.executable, "-c", code],
            cwd=self.folder,
            env=os.environ | own | settings,
            stdout=subprocess.PIPE,
            text=True,
        )

    def processes(self):
        return (ip("netns", "pids", self.first) + ip("netns", "pids", self.second)).split()


def ip(*words):
    return subprocess.run(["ip", *words], check=True, capture_output=True, text=True).stdout


@pytest.fixture
def hosts(tmp_path):
    made = Hosts(tmp_path)
    if (
        not (shutil.which("ip") and shutil.which("unshare"))
        or subprocess.run(["ip", "netns", "add", made.first], check=False).returncode
    ):
        pytest.skip("needs the right to make network namespaces")
    try:
        ip("netns", "add", made.second)
        ip("link", "add", "eth0", "netns", made.first, "type", "veth", "peer", "name", "eth0", "netns", made.second)
        for number, host in enumerate((made.first, made.second), 1):
            ip("-n", host, "addr", "add", f"10.77.0.{number}/24", "dev", "eth0")
            for device in ("eth0", "lo"):
                ip("-n", host, "link", "set", device, "up")
        for part in range(3):  # a tail into a cycle, round which the rank goes for ever if none is spread
            sources = range(part, 60, 3)
            parquet.write_table(
                pa.table({"s": sources, "t": [(each + 1) % 50 for each in sources]}), tmp_path / f"{part}.parquet"
            )
        yield made
    finally:
        for host in (made.first, made.second):
            subprocess.run(f"ip netns pids {host} | xargs -r kill -9; ip netns del {host}", shell=True, check=False)


def test_a_host_file_with_more_slots_than_cores(hosts):
    slots = os.cpu_count() + 1 if os.cpu_count() < 4 else 2
    run = hosts.start(AGREES % f", workers => {slots + 1}", f"10.77.0.1 slots=1\n10.77.0.2 slots={slots}\n")
    assert f"{slots + 1} workers computed" in run.communicate(timeout=180)[0]


def test_a_slurm_allocation_is_the_cluster(hosts):
    allocation = {
        "JOBID": "1",
        "NODELIST": "10.77.0.1,10.77.0.2",
        "TASKS_PER_NODE": "1(x2)",
        "SUBMIT_DIR": str(hosts.folder),
    }
    run = hosts.start(AGREES % "", None, **{f"SLURM_{name}": value for name, value in allocation.items()})
    assert "2 workers computed" in run.communicate(timeout=180)[0]
    assert int(ip("netns", "exec", hosts.second, "cat", "/sys/class/net/eth0/statistics/rx_bytes")) > 50_000


def test_a_cut_link_fails_the_job_and_leaves_no_process(hosts):
    run = hosts.start(ENDLESS, GQL_MPI_TIMEOUT="4", GQL_WORK_FOLDER=str(hosts.folder))
    while not Path(hosts.folder, "running").exists() and run.poll() is None:
        time.sleep(0.05)
    ip("-n", hosts.second, "link", "set", "eth0", "down")
    said = run.communicate(timeout=120)[0].splitlines()[-1]  # Open MPI may have its say first
    assert said.startswith("FAILED") and "has lost the others for 4 s" in said
    deadline = time.monotonic() + 30
    while hosts.processes() and time.monotonic() < deadline:
        time.sleep(0.1)
    assert hosts.processes() == [] == list(hosts.folder.glob("gql-fragments-*"))


@pytest.mark.parametrize(
    ("line", "explanation"), [("localhost slots=1", "not enough slots"), ("localhost slots=x y", "hostfile")]
)
def test_a_failed_launch_is_explained(people, tmp_path, monkeypatch, line, explanation):
    (tmp_path / "hosts").write_text(f"{line}\n")
    monkeypatch.setenv("GQL_MPI_HOSTFILE", str(tmp_path / "hosts"))
    with pytest.raises(gql.JobError, match=explanation):
        rows(people, "wcc", ", engine => 'mpi', workers => 2")


def test_a_host_that_cannot_be_entered_is_explained(hosts):
    code = (
        f"import gql\ntry: gql.connect().execute({EDGE + ', engine => $e, workers => 2) YIELD id'!r}, {{'e': 'mpi'}})"
    )
    run = hosts.start(f"{code}\nexcept gql.JobError as error: print(error.message)", PRTE_MCA_plm_ssh_agent="false")
    said = run.communicate(timeout=120)[0]
    assert said.startswith("the workers ended without a result") and "A daemon failed to report back" in said


def test_an_allocation_bounds_the_workers(people, monkeypatch):
    monkeypatch.setenv("SLURM_JOBID", "1")
    monkeypatch.setenv("SLURM_TASKS_PER_NODE", "2(x3),1")
    with pytest.raises(gql.ArgumentError, match="has 7 tasks, not 8"):
        rows(people, "wcc", ", engine => 'mpi', workers => 8")
