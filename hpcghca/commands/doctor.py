"""The command `hpcghca doctor`."""

from hpcghca import api
from hpcghca.parallel.launcher import speaks


def doctor() -> None:
    """Check the installation. Start it under mpirun or srun, as you would a run."""
    findings = api.doctor()
    if speaks():
        for name, finding in findings.items():
            print(f"{name:14} {finding}")
