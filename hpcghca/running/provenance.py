"""How a result was made."""

import os
import platform
import shlex
import sys
from datetime import UTC, datetime
from typing import Any

from hpcghca.parallel.loading import library
from hpcghca.settings.job import Job
from hpcghca.version import __version__


def provenance(job: Job, ranks: int, earlier: str) -> dict[str, Any]:
    """The attributes of this job. The history has a line for it and for each that it continues."""
    command = os.fsencode(shlex.join(sys.argv)).decode(errors="replace")
    slurm_job = os.environ.get("SLURM_JOB_ID", "")
    now = datetime.now(UTC).isoformat(timespec="seconds")
    line = f"{now} ranks={ranks} slurm_job_id={slurm_job or 'none'}: {command}"
    packages = ("numpy", "numba", "mpi4py", "netCDF4")
    return {
        "command_line": command,
        "history": f"{earlier}\n{line}".lstrip(),
        "hpcghca_version": __version__,
        "python_version": platform.python_version(),
        **{f"{name.lower()}_version": sys.modules[name].__version__ for name in packages},
        "mpi_library": library(),
        "rank_count": ranks,
        "engine": job.engine,
        "exchange_every": job.exchange_every,
        "slurm_job_id": slurm_job,
    }
