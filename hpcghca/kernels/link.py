"""The record through which kernels send and await a rank's four messages."""

import numpy as np

FROM_LEFT, FROM_RIGHT, TO_RIGHT, TO_LEFT = range(MESSAGES := 4)
SPIN_SECONDS = 2e-3  # a longer wait sleeps
SLEEP_SHARE, MAX_SLEEP_SECONDS = 0.02, 0.02  # of the wait so far

# C functions, and their arguments, by address.
FUNCTIONS = "MPI_Startall", "MPI_Testall", "clock_gettime", "sched_yield", "usleep"
LINK = np.dtype(
    [
        *((name, np.intp) for name in FUNCTIONS),
        ("requests", np.intp),
        ("statuses", np.intp),
        ("clock", np.int64),
        ("time", np.int64, 2),
        ("exchange_ns", np.int64),
        ("wait_ns", np.int64),
        ("arrived", np.int32, 1),
        ("error", np.int32),  # MPI's first; after it, nothing is sent or awaited
    ]
)
