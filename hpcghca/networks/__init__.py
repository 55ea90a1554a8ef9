"""From --network and its options to nodes and edges. Free of MPI and numba."""
