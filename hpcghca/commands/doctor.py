"""`hpcghca doctor`."""

from hpcghca import api
from hpcghca.parallel.launcher import speaks


def doctor() -> None:
    """Check the MPI library, launcher, ranks, CPUs and kernel cache. Start it like a run."""
    findings = api.doctor()
    if speaks():
        for name, finding in findings.items():
            print(f"{name:14} {finding}")
