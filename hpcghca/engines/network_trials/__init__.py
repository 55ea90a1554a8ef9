"""Avalanches on networks, by the kernels of the network engine."""
