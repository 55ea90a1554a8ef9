"""Users' files and Python's objects, as listings. What is ambiguous is refused."""
