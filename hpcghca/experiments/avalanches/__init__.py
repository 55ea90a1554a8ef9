"""Avalanches: a task is a batch of a point's trials."""
