"""A parallel simulator of excitable Greenberg-Hastings cells on chains, lattices and networks.

The names below are the public interface; all submodules are private. Importing this package
loads neither MPI nor numba.
"""

from hpcghca.api import avalanches, bench, doctor, dry_run, run
from hpcghca.errors import HpcghcaError, InputError, Stopped
from hpcghca.version import __version__

__all__ = [
    "HpcghcaError",
    "InputError",
    "Stopped",
    "__version__",
    "avalanches",
    "bench",
    "doctor",
    "dry_run",
    "run",
]
