"""From tallies to estimates with errors and cautions (docs/estimators.md)."""
