"""The random numbers of --network-seed (docs/random-stream.md). They may never change."""

import hashlib

import numpy as np

from hpcghca.model.generators import philox
from hpcghca.model.network_stream import scaled

AT_A_TIME = 2**14  # so that Philox's rounds stay in the cache


class Dice:
    def __init__(self, seed: int, purpose: str) -> None:
        digest = hashlib.sha256(f"hpcghca network {purpose} {seed}".encode()).digest()
        self._key, self._throws = int.from_bytes(digest[:8], "little"), 0

    def at(self, places: np.ndarray, throw: int = 0) -> np.ndarray:
        """A word of 64 bits for each place."""
        words = places.astype(np.uint64)
        for start in range(0, len(words), AT_A_TIME):
            part = words[start : start + AT_A_TIME]
            high, low, *_ = philox(part, throw, self._key)
            part[:] = high << 32 | low
        return words

    def words(self, count: int) -> np.ndarray:
        """Random words, which are new at each call."""
        self._throws += 1
        return self.at(np.arange(count), self._throws)

    def below(self, bound: int, count: int) -> np.ndarray:
        return scaled(self.words(count), bound).view(np.int64)
