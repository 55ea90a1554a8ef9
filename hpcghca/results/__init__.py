"""The result file, and the tallies in it. The analysis shares this, so it needs no numba."""
