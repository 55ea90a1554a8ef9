"""How a chain lies in memory: a block is an array (plane, word), as in model/planes.py.

The words form a ring: the chain, the word that holds place L, and one or two spare words. The dead
places between cell L-1 and cell 0 are the seam. They hold the ghosts that join or part the two
ends. Rings, blocks and tiles are of whole pairs of words, since a pair draws its numbers together.
"""

HALO = 8  # words; errors creep in from a halo's far side at one cell a step
MAX_DEPTH = 256  # steps that a halo lasts, with room for the seam's dead words
TILE = 1024  # words stepped together, halos included: about one first-level cache
MAX_UNTILED = 2 * TILE  # up to this many words are stepped in one piece
MIN_BLOCK = 3 * HALO  # two edges and an interior


def ring_words(length: int) -> int:
    return (length // 64 + 3) & ~1


def block_bounds(length: int, rank: int, ranks: int) -> tuple[int, int]:
    """The words of the ring that one of several ranks owns."""
    pairs = ring_words(length) // 2
    return 2 * (pairs * rank // ranks), 2 * (pairs * (rank + 1) // ranks)
