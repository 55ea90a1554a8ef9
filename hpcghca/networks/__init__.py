"""The nodes and edges that --network and its options stand for. Needs no MPI or numba."""
