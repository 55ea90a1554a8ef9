"""Firing rates: a task is one replica of a point."""
