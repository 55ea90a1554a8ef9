"""The two kinds of sweep: firing rates, and avalanches. Shared code never asks which it serves."""
