"""The result file and its tallies. The analysis shares this, so it needs no MPI or numba."""
