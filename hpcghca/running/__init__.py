"""The loop of a run: its job, its schedule, its rounds and its forecast."""
