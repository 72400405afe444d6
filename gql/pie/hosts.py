"""Where the ranks of a job run: on the hosts of a host file, in a Slurm allocation, or on this machine."""

import importlib.util
import math
import os
import re
import shutil
import sysconfig
import tempfile
from dataclasses import dataclass

from gql.errors import ArgumentError, FileError, UnsupportedError
from gql.graph import control

_USUAL_PATIENCE = 60.0


@dataclass(frozen=True)
class Hosts:
    mpiexec: str
    hostfile: str | None
    # The tasks on each node of the Slurm allocation, if that is the cluster.
    tasks: tuple[int, ...]
    # The seconds for which a host may be silent.
    patience: float

    @classmethod
    def configured(cls) -> "Hosts":
        mpiexec = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which("mpiexec")
        if mpiexec is None or importlib.util.find_spec("mpi4py") is None:
            raise UnsupportedError("engine => 'mpi' needs mpi4py and Open MPI; install gql with the extra [mpi]")
        if (hostfile := os.environ.get("GQL_MPI_HOSTFILE")) and not os.path.isfile(hostfile):
            raise FileError(f"GQL_MPI_HOSTFILE names {hostfile}, which is not a file")
        return cls(mpiexec, hostfile and os.path.abspath(hostfile), () if hostfile else _slurm_tasks(), _patience())

    @property
    def is_this_machine(self) -> bool:
        return not (self.hostfile or self.tasks[1:])

    @property
    def allocated(self) -> int | None:
        """A single task says nothing, as it may have been given many cores."""
        return sum(self.tasks) if sum(self.tasks) > 1 else None

    def require_room(self, workers: int) -> None:
        """Open MPI itself counts the slots of a host file."""
        if self.tasks[1:] and workers > sum(self.tasks):
            raise ArgumentError(f"the Slurm allocation has {self.allocated} tasks, not {workers}; set workers => n")
        if self.is_this_machine and workers > (most := max(16, 2 * control.available_threads(), *self.tasks)):
            raise ArgumentError(f"this machine takes at most {most} workers, not {workers}; set workers => n")

    @property
    def options(self) -> list[str]:
        """Of mpiexec. Unbound, a rank can use its share of the cores, and slots can outnumber them."""
        spread = ["--hostfile", self.hostfile] if self.hostfile else []
        return ["--bind-to", "none", *(["--oversubscribe"] if self.is_this_machine else spread)]


def work_parent(hosts: Hosts | None) -> str:
    """The nodes of an allocation share the folder from which it was asked for, but seldom a temporary one."""
    shared = os.environ.get("SLURM_SUBMIT_DIR") if hosts and hosts.tasks[1:] else None
    return os.path.abspath(os.environ.get("GQL_WORK_FOLDER") or shared or tempfile.gettempdir())


def _slurm_tasks() -> tuple[int, ...]:
    """From a list such as `2(x3),1`."""
    if "SLURM_JOBID" not in os.environ:
        return ()
    runs = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_TASKS_PER_NODE", ""))
    return tuple(int(tasks) for tasks, nodes in runs for _ in range(int(nodes or 1)))


def _patience() -> float:
    written = os.environ.get("GQL_MPI_TIMEOUT") or _USUAL_PATIENCE
    try:
        seconds = float(written)
    except ValueError:
        seconds = math.nan
    if not seconds > 0:
        raise ArgumentError(f"GQL_MPI_TIMEOUT must be a number of seconds above 0, not {written!r}")
    return seconds
