"""What the launcher (mpirun or srun) says about this process, without loading MPI.

A process that a rank has started inherits the rank's variables, and must be told apart from it.
"""

import os
import select
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

# Innermost first: mpirun may itself start its helpers through srun.
_VARIABLES = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MPICH's mpirun, or srun --mpi=pmi2", "PMI_SIZE", "PMI_RANK"),
    ("PALS's mpiexec", "PALS_RANKID", "PALS_RANKID"),  # which tells only a host's share of the size
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_PMI = "PMI_FD", "PMI_SIZE", "PMI_RANK", "PMI_JOBID"


class Launch(NamedTuple):
    name: str
    size: int
    rank: int
    size_variable: str


def launch() -> Launch | None:
    """The launcher's job. A rank's subprocess gets None: it forgets the launcher and runs alone."""
    if _pmi_is_inherited():
        for name in _PMI:
            os.environ.pop(name, None)
    for name, size, rank in _VARIABLES:
        with suppress(KeyError, ValueError):
            found = Launch(name, int(os.environ[size]), int(os.environ[rank]), size)
            if size == rank:
                on_host = int(os.environ.get("PALS_LOCAL_SIZE", 1))
                found = found._replace(size=max(found.rank + 1, on_host))
            if place_is_taken(rank):
                forget_the_launcher()
                return None
            return None if name == "srun" and found.rank == 0 and _is_in_a_shell() else found
    return None


def _pmi_is_inherited() -> bool:
    """Where SLURM's default is pmi2, a shell from `srun --pty` has a socket of its own.

    It hands the socket's variables to all that it starts, the ranks of other launchers too.
    """
    given = os.environ
    if "PMI_FD" not in given or "MPI_LOCALRANKID" in given:  # MPICH's mpirun has set them anew
        return False
    if "OMPI_COMM_WORLD_SIZE" in given or _is_in_a_shell():
        return True
    step = f"{given.get('SLURM_JOB_ID')}.{given.get('SLURM_STEP_ID')}"
    has_other_launcher = "PMIX_RANK" in given or given.get("PMI_JOBID", step) != step
    return has_other_launcher and not Path("/dev/fd", given["PMI_FD"]).is_socket()


def _is_in_a_shell() -> bool:
    """A shell from `srun --pty` has a step's variables, and hands them to all that it starts.

    Only the terminal tells its own commands from real ranks, which have none.
    """
    task = os.environ.get("SLURM_TASK_PID")
    if "SLURM_PTY_PORT" not in os.environ or task == str(os.getpid()):
        return False
    with suppress(OSError):
        os.close(os.open("/dev/tty", os.O_RDONLY))
        return True
    with suppress(OSError):  # a batch script that was submitted from such a shell
        return b"/slurm_script" in Path(f"/proc/{task}/cmdline").read_bytes()
    return False


def in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def speaks() -> bool:
    """Whether this is the one process of the job that prints."""
    found = launch()
    return found is None or found.rank == 0


def is_first_on_its_host() -> bool:
    names = ("OMPI_COMM_WORLD_LOCAL_RANK", "MPI_LOCALRANKID", "PALS_LOCAL_RANKID", "SLURM_LOCALID")
    return speaks() or next((os.environ[x] for x in names if x in os.environ), None) == "0"


def stderr_is_terminal() -> bool:
    """A rank's own streams say nothing (Open MPI always fakes a terminal), so ask mpirun's."""
    if launch() is None:
        return sys.stderr.isatty()
    import psutil

    with suppress(psutil.Error, OSError):
        for parent in psutil.Process().parents():
            if parent.name().startswith(("mpirun", "mpiexec", "prterun", "orterun")):
                target = os.path.realpath(f"/proc/{parent.pid}/fd/2")
                return target.startswith(("/dev/pts/", "/dev/tty"))
    return False


_LAUNCHERS = ("mpirun", "mpiexec", "hydra", "prte", "orte", "srun", "slurmstepd", "palsd")
_HEADER_BYTES = 2**22  # of a program, in which the libraries that it needs are named
# With any of these, the MPI library would try to take the place of the rank.
_INHERITED = (
    *("PMI_", "PMIX_", "HYDI_", "MPI_LOCAL", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    *("OMPI_COMM_WORLD_", "OMPI_APP_", "OMPI_UNIVERSE_", "OMPI_MCA_ess", "OMPI_MCA_orte_"),
    *("SLURM_STEP_ID", "SLURM_STEPID", "SLURM_LOCALID", "OMPI_MCA_pmix", "PALS_"),
)


def place_is_taken(rank_variable: str) -> bool:
    """Whether another process is, or was, the rank that this variable names."""
    return bool(_socket_faults()) or _descends_from_a_rank(rank_variable)


def _socket_faults() -> int:
    """MPICH's launcher hands each rank a socket, and hangs up once that rank has left MPI."""
    if not (number := os.environ.get("PMI_FD", "")).isdigit():
        return 0
    watch = select.poll()
    watch.register(int(number), select.POLLHUP)
    return sum(faults for _, faults in watch.poll(0))


def _descends_from_a_rank(rank_variable: str) -> bool:
    """Shells and wrappers may stand between the launcher and a rank, but they use no MPI."""
    own, pid = f"{rank_variable}={os.environ[rank_variable]}".encode(), os.getppid()
    with suppress(OSError):
        while not Path(f"/proc/{pid}/comm").read_text().startswith(_LAUNCHERS):
            folder = Path(f"/proc/{pid}")
            if own not in (environment := (folder / "environ").read_bytes().split(b"\0")):
                break
            if _uses_mpi(folder, environment):
                return True
            pid = int((folder / "stat").read_bytes().rpartition(b")")[2].split()[1])
    return False


def _uses_mpi(process: Path, environment: list[bytes]) -> bool:
    """LD_PRELOAD puts its libraries into every shell, so then a program must have asked for MPI."""
    if b"/libmpi" not in (libraries := (process / "maps").read_bytes()):
        return False
    if not any(x.startswith(b"LD_PRELOAD=") and x != b"LD_PRELOAD=" for x in environment):
        return True
    with (process / "exe").open("rb") as program:
        return b"/mpi4py/" in libraries or b"libmpi" in program.read(_HEADER_BYTES)


def forget_the_launcher() -> None:
    if _socket_faults() & select.POLLHUP:
        cure = "give each command its own mpirun to share the work"
        print(f"warning: this rank has used MPI before, so it runs alone; {cure}", file=sys.stderr)
    else:
        print("note: a rank of an MPI job started this process, which works alone", file=sys.stderr)
    for name in [name for name in os.environ if name.startswith(_INHERITED)]:
        del os.environ[name]
