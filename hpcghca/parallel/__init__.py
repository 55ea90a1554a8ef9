"""Launchers, ranks and halo exchange."""
