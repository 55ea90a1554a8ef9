"""Avalanches on chains and lattices. Time and memory follow the cells that are not at rest."""
