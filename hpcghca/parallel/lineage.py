"""Telling a rank from a process that a rank has started, which inherits its variables."""

import os
import select
from contextlib import suppress
from pathlib import Path

_LAUNCHERS = ("mpirun", "mpiexec", "hydra", "prte", "orte", "srun", "slurmstepd")
# With any of these, the MPI library would try to take the place of the rank.
_INHERITED = (
    *("PMI_", "PMIX_", "HYDI_", "MPI_LOCAL", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    *("OMPI_COMM_WORLD_", "OMPI_APP_", "OMPI_UNIVERSE_", "OMPI_MCA_ess", "OMPI_MCA_orte_"),
    *("SLURM_STEP_ID", "SLURM_STEPID", "SLURM_LOCALID", "OMPI_MCA_pmix"),
)


def place_is_taken(rank_variable: str) -> bool:
    """Whether another process is, or was, the rank that this variable names."""
    return _has_lost_its_socket() or _descends_from_a_rank(rank_variable)


def _has_lost_its_socket() -> bool:
    """MPICH's launcher hands each rank one, and closes it once that rank has left MPI."""
    if not (number := os.environ.get("PMI_FD", "")).isdigit():
        return False
    watch = select.poll()
    watch.register(int(number), select.POLLHUP)
    return bool(watch.poll(0))


def _descends_from_a_rank(rank_variable: str) -> bool:
    """Shells and wrappers may stand between the launcher and a rank, but they load no MPI."""
    own, pid = f"{rank_variable}={os.environ[rank_variable]}".encode(), os.getppid()
    with suppress(OSError):
        while not Path(f"/proc/{pid}/comm").read_text().startswith(_LAUNCHERS):
            folder = Path(f"/proc/{pid}")
            if own not in (folder / "environ").read_bytes().split(b"\0"):
                break
            if b"/libmpi" in (folder / "maps").read_bytes():
                return True
            pid = int((folder / "stat").read_bytes().rpartition(b")")[2].split()[1])
    return False


def forget_the_launcher() -> None:
    for name in [name for name in os.environ if name.startswith(_INHERITED)]:
        del os.environ[name]
