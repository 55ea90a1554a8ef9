"""What the machines offer: files, memory, child processes and MPI ranks."""
