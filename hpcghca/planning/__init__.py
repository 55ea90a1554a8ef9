"""What a run will cost, and which ranks run which tasks."""
