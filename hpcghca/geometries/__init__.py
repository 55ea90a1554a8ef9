"""The ways in which cells are laid out. Each answers the questions of model/geometry.py."""
