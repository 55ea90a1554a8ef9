"""From tallies to the result file. Free of MPI and numba: the analysis shares it."""
