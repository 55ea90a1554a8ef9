"""Theory: pure functions of n, p, q and the stimulus."""
