"""All that the analysis takes from the simulator, beside its errors and its command line.

None of it loads numba or MPI. So `merge` finds errors with the very code that `run` uses.
"""
