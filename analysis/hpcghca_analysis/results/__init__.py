"""Opening, choosing from and merging result files."""
