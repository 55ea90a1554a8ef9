"""What the launcher (mpirun or srun) says about this process. Needs no MPI."""

import os
import sys
from contextlib import suppress
from importlib.metadata import distributions
from typing import NamedTuple

# Innermost first: mpirun may itself start its helpers through srun.
_VARIABLES = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MPICH's mpirun, or srun --mpi=pmi2", "PMI_SIZE", "PMI_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


class Launch(NamedTuple):
    name: str
    size: int
    rank: int


def launch() -> Launch | None:
    for name, size, rank in _VARIABLES:
        if name == "srun" and "SLURM_PTY_PORT" in os.environ:
            continue  # a shell from `srun --pty` has the step's variables, but is no rank
        with suppress(KeyError, ValueError):
            return Launch(name, int(os.environ[size]), int(os.environ[rank]))
    return None


def would_abort(vendor: str, version: tuple[int, ...]) -> bool:
    """Whether this MPI library is known to crash, with no useful word, under this launcher."""
    offers_pmi, offers_pmix = "PMI_SIZE" in os.environ, "PMIX_RANK" in os.environ
    if vendor == "Open MPI":
        return version[0] >= 5 and offers_pmi and not offers_pmix
    # A site's MPICH may speak PMIx; the one from PyPI does not.
    return vendor == "MPICH" and offers_pmix and not offers_pmi and any(distributions(name="mpich"))


def speaks() -> bool:
    """Whether this is the one process of the job that prints."""
    found = launch()
    return found is None or found.rank == 0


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
