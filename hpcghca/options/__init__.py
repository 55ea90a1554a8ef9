"""From what users type to validated settings."""
