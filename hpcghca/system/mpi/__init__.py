"""Launchers, groups and rings of ranks. Only library.py imports mpi4py."""
