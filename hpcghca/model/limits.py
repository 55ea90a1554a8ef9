"""The largest sizes of one point (docs/options.md)."""

MAX_LENGTH = 10**12
MAX_STATES = 10_000
MAX_STEPS = 10**15
MAX_SPIKES = 9 * 10**18  # so that its counts fit in 64 bits
