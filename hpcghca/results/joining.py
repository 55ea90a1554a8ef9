"""Putting results together, for `merge` and `--extend`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hpcghca.errors import InputError
from hpcghca.options.reading import check_size
from hpcghca.options.settings import Settings
from hpcghca.results.collection import FIXED, Results


def axes_of(settings: Settings) -> tuple[str, ...]:
    """Along which sweeps can be joined."""
    return *settings.axes, "replicas"


def conflicts(here: Settings, there: Settings) -> str:
    """In words, what keeps two sweeps from being parts of one; empty if nothing does."""
    free = set(axes_of(here)) & set(axes_of(there))
    if math.isinf(here.length[0]) != math.isinf(there.length[0]):
        free.remove("length")
    return here.differences(there, ignore=("rate", *free))


def joint_settings(parts: Sequence[Settings]) -> Settings:
    axes: dict[str, Any] = {
        axis: tuple(sorted({x for part in parts for x in getattr(part, axis)}))
        for axis in axes_of(parts[0])
    }
    rates = {s: r for part in parts for s, r in zip(part.stimulus, part.rate or (), strict=False)}
    typed = (
        tuple(rates[s] for s in axes["stimulus"]) if len(rates) == len(axes["stimulus"]) else None
    )
    settings = replace(parts[0], rate=typed, **axes)
    check_size(settings)
    return settings


def absorb(whole: Results, part: Results) -> None:
    """Add the part's finished tasks. One that the whole has already must be the very same."""
    settings, replicas = whole.settings, len(whole.settings.replicas)
    axes = ((getattr(settings, x), getattr(part.settings, x)) for x in axes_of(settings))
    places = [np.searchsorted(*values) for values in axes]
    whole.labelled = whole.labelled or part.labelled
    whole.labels = max(whole.labels, part.labels, key=len)
    numbers = np.arange(settings.task_count).reshape(*settings.shape, replicas)
    joint_numbers = numbers[np.ix_(*places)].ravel()
    for own in np.flatnonzero(part.finished).tolist():
        task, own_point = int(joint_numbers[own]), own // len(part.settings.replicas)
        (point, replica), outcome = divmod(task, replicas), part.outcome(own)
        if not whole.finished[whole.tasks_of(point)].any():
            whole.resize(point, FIXED, *part.sizes(own_point))
        if whole.sizes(point) != part.sizes(own_point):
            raise InputError(
                f"{settings.point(point)} has other cells or steps than in an earlier file, so "
                "their replicas cannot be pooled. Add replicas to one of them with --extend"
            )
        if not whole.finished[task]:
            whole.add(task, outcome)
        elif not all(map(np.array_equal, whole.summary.take(task)[:2], outcome.summary[:2])):
            raise InputError(
                f"replica {settings.replicas[replica]} of {settings.point(point)} has other counts "
                "than in an earlier file, so one of them was altered. Run it again to see which"
            )
