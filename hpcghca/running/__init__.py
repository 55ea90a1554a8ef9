"""From settings to tallies: planning, stepping, stopping and resuming."""
