"""What a sweep measures. Each file declares one observable, as `declaration` describes."""
