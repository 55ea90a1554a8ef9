"""Bit-packed numba kernels. They know nothing of MPI or of result files."""
