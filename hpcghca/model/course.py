"""A course: the gain of the stimulus at each phase of a period (docs/courses.md)."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

MAX_PHASES = 1024  # a longer period is counted in bins
FEWEST_BINS = 256  # of either part of a pulse, however long the other is
# After a pulse's switches, bins begin so much narrower, and grow with the time over the second.
REFINEMENT, GROWTH = 64, 16
# A longer sine is a staircase. That changes a bin's mean gain by less than 1e-8.
MAX_LEVELS = 2**14
_SINE_SERIES = [(-1) ** k / math.factorial(2 * k + 1) for k in range(12, -1, -1)]


def _parted(first: int, steps: int, most: int) -> np.ndarray:
    """The edges of equal parts."""
    parts = min(steps, most)
    return first + np.arange(parts + 1) * steps // parts


def _after_switch(first: int, steps: int, most: int, finest: int) -> np.ndarray:
    """The edges of parts that grow until the rest can be equal."""
    edges = [0]
    while (left := most + 1 - len(edges)) > 1:
        if (width := max(finest, edges[-1] // GROWTH)) * left >= steps - edges[-1]:
            break
        edges.append(edges[-1] + width)
    return first + np.union1d(edges, _parted(edges[-1], steps - edges[-1], left))


def _sine(turns: np.ndarray) -> np.ndarray:
    """By a series, since libm's last bits differ between machines. It reaches ±1 exactly."""
    turns = turns - np.rint(turns)
    angle = 2 * math.pi * np.where(abs(turns) > 0.25, np.sign(turns) / 2 - turns, turns)
    return np.asarray(np.round(angle * np.polyval(_SINE_SERIES, angle * angle), 14))


@dataclass(frozen=True)
class Course:
    """The gain is constant on each of its levels. Spikes are counted in its bins of phases."""

    name: str  # which tells it from all others
    level_edges: np.ndarray = field(compare=False)  # phases, of which the last is the period
    gains: np.ndarray = field(compare=False)
    bin_edges: np.ndarray = field(compare=False)
    file: str | None = field(default=None, compare=False)

    @classmethod
    def pulse(cls, on: int, off: int) -> Self:
        """No bin straddles its end."""
        lit = min(max(MAX_PHASES * on // (on + off), FEWEST_BINS), MAX_PHASES - FEWEST_BINS)
        lit = min(on, max(lit, MAX_PHASES - off))
        dark = MAX_PHASES - lit
        finest = max(1, min(on // lit, off // dark) // REFINEMENT)
        bins = np.union1d(_after_switch(0, on, lit, finest), _after_switch(on, off, dark, finest))
        return cls(f"pulse:{on}:{off}", np.array([0, on, on + off]), np.array([1.0, 0.0]), bins)

    @classmethod
    def sine(cls, period: int, depth: float) -> Self:
        levels, name = _parted(0, period, MAX_LEVELS), f"sine:{period}:{depth!r}".removesuffix(".0")
        gains = 1 + depth * _sine((levels[:-1] + levels[1:] - 1) / (2 * period))
        return cls(name, levels, gains, _parted(0, period, MAX_PHASES))

    @classmethod
    def of_gains(cls, gains: np.ndarray, file: str | None = None) -> Self:
        digest = hashlib.sha256(gains.astype("<f8").tobytes()).hexdigest()[:12]
        name, bins = f"{len(gains)} gains ({digest})", _parted(0, len(gains), MAX_PHASES)
        return cls(name, np.arange(len(gains) + 1), gains, bins, file)

    @property
    def kind(self) -> str:
        """Either pulse or sine; or empty, if its gains were listed."""
        return self.name.rpartition(":")[0].partition(":")[0]

    @cached_property
    def period(self) -> int:
        return int(self.level_edges[-1])

    @cached_property
    def largest_gain(self) -> float:
        return float(self.gains.max())

    @cached_property
    def mean_gain(self) -> float:
        return math.fsum(self.gains * np.diff(self.level_edges)) / self.period

    def level_at(self, step: Any) -> Any:
        return np.searchsorted(self.level_edges, step % self.period, "right") - 1

    def bin_gains(self) -> np.ndarray:
        """The mean gain in each bin."""
        edges = np.union1d(self.level_edges, self.bin_edges)
        sums = self.gains[self.level_at(edges[:-1])] * np.diff(edges)
        firsts = np.searchsorted(edges, self.bin_edges[:-1])
        return np.asarray(np.add.reduceat(sums, firsts) / np.diff(self.bin_edges))

    def stored(self) -> Any:
        return self.name if self.kind else self.gains.tolist()

    def __str__(self) -> str:
        return self.name
