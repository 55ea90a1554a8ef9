"""Result files and checkpoints (docs/file-format.md)."""
