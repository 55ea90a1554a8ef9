"""The cells and steps that bring a point's error to a target (docs/precision.md)."""
