"""FROZEN: the sizes of chains that start at rest, for --precision and for --burn-in auto.

Sizes decide a seed's counts, which every release must repeat. So no formula or constant in this
folder may change, even for a better one; tests/data/frozen_sizes.csv holds it to that. Unless a
constant names its source, it was set against long runs at n = 3 to 60, on the cautious side.
"""
