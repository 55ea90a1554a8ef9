"""Putting results together, for `merge` and `--extend`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hpcghca.results.layout import Layout
from hpcghca.results.store import Results


def loss_by_joining(parts: Iterable[Layout], joint: Layout) -> str:
    """The sentences on all that the joint result has no room for."""
    pairs = (pair for x in parts for pair in zip(joint.observables, x.observables, strict=True))
    losses = dict.fromkeys(whole.loss(part) for whole, part in pairs)
    return ". ".join(filter(None, losses))


def absorb(whole: Results, part: Results) -> None:
    """Add what the part has finished. Parts must come in the order of their first repeats."""
    axes, offered = whole.settings.swept, part.settings.swept
    places = (_places(offered[name], own) for name, own in axes.items())
    numbers = np.ravel_multi_index(np.ix_(*places), [len(own) for own in axes.values()])
    whole.networks |= part.networks
    whole.labels |= part.labels
    whole.streams |= part.streams
    for its_point, point in enumerate(numbers.ravel().tolist()):
        whole.take(point, part, its_point)


def _places(values: Sequence[Any], among: Sequence[Any]) -> list[int]:
    """A lone network may have another name in each part, and a cohort another largest size."""
    place = {value: at for at, value in enumerate(among)}
    return [place[value] if len(among) > 1 else 0 for value in values]
