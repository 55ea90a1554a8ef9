"""Validated settings: the values of the parameters, and what follows from them together."""
