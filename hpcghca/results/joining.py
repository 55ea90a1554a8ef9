"""Putting results together, for `merge` and `--extend`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from hpcghca.errors import InputError
from hpcghca.options.observations import counts_nodes, node_counts_warning
from hpcghca.options.reading import check_size
from hpcghca.options.settings import Settings
from hpcghca.options.trials import kept_trials
from hpcghca.results.collection import FIXED, Results
from hpcghca.results.kinds import AnyResults
from hpcghca.results.trials import TrialResults


def axes_of(settings: Settings) -> tuple[str, ...]:
    """The settings along which sweeps can be joined."""
    return settings.axes if settings.trials else (*settings.axes, "replicas")


def conflicts(here: Settings, there: Settings) -> str:
    """A sentence on what keeps two sweeps from being parts of one; empty if nothing does."""
    free = set(axes_of(here)) & set(axes_of(there))
    if math.isinf(here.length[0]) != math.isinf(there.length[0]):
        free.remove("length")
    if here.command != there.command:
        return f"one is of `hpcghca {here.command}`, and the other of `hpcghca {there.command}`"
    return here.differences(there, ignore=("rate", "trials", *free))


def joint_settings(parts: Sequence[Settings]) -> Settings:
    axes: dict[str, Any] = {
        axis: tuple(sorted({x for part in parts for x in getattr(part, axis)}))
        for axis in axes_of(parts[0])
    }
    if spans := [part.trials for part in parts if part.trials]:
        axes["trials"] = min(first for first, _ in spans), max(end for _, end in spans)
    rates = {s: r for part in parts for s, r in zip(part.stimulus, part.rate or (), strict=False)}
    axes["rate"] = None
    if rates and len(rates) == len(axes["stimulus"]):
        axes["rate"] = tuple(rates[s] for s in axes["stimulus"])
    settings = replace(parts[0], **axes)
    check_size(settings)
    return settings


def loss_by_joining(parts: Sequence[Settings], joint: Settings) -> str:
    """A sentence on what the joint result has no room for."""
    if joint.trials and any(kept_trials(x).stop > kept_trials(joint).stop for x in parts):
        return f"size and duration are stored for only {len(kept_trials(joint)):,} trials a point"
    return node_counts_warning(joint) if any(map(counts_nodes, parts)) else ""


def absorb(whole: AnyResults, part: AnyResults) -> None:
    """Add what the part has finished. Parts with trials must come in the order of their first."""
    axes = (
        (getattr(whole.settings, x), getattr(part.settings, x)) for x in axes_of(whole.settings)
    )
    places, shape = zip(*((np.searchsorted(own, its), len(own)) for own, its in axes), strict=True)
    numbers = np.ravel_multi_index(np.ix_(*places), shape).ravel()
    whole.labelled = whole.labelled or part.labelled
    whole.labels = max(whole.labels, part.labels, key=len)
    if isinstance(whole, Results):
        _absorb_replicas(whole, cast(Results, part), numbers)
        return
    for its_point, point in enumerate(numbers.tolist()):
        whole.append(point, cast(TrialResults, part), its_point)


def _absorb_replicas(whole: Results, part: Results, joint_numbers: np.ndarray) -> None:
    """Copy the part's replicas. One that the whole has already must be the very same."""
    settings, replicas = whole.settings, len(whole.settings.replicas)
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
