"""The algorithms that step cells, behind one protocol (docs/engines.md)."""
