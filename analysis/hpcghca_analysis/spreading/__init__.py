"""The critical point and the exponents of avalanches (docs/avalanches.md)."""
