"""The work of `bench` and `doctor`."""
