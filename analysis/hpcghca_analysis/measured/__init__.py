"""Response curves that users have measured."""
