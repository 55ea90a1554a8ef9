"""What each replica of a network keeps beside its counts, and the limits on that."""

import math

import numpy as np

from hpcghca.errors import InputError
from hpcghca.options.settings import Settings
from hpcghca.statistics.tallies import MEASURED_BINS

MAX_VALUES = 2**25  # of the traces, and of the nodes' counts, in all replicas of all points


def counts_nodes(settings: Settings) -> bool:
    return settings.task_count * settings.length[0] <= MAX_VALUES


def observed(settings: Settings) -> dict[str, np.dtype]:
    """The type and shape of each, by its name in result files."""
    if not settings.network or settings.trials:
        return {}
    sums = ["square", "change", *("largest", "second") * settings.clusters]
    kinds: dict[str, np.dtype] = {
        f"bin_{name}_sum": np.dtype((float, MEASURED_BINS)) for name in sums
    }
    kinds["starts_met"] = np.dtype(np.int64)
    if counts_nodes(settings):
        kinds["node_count"] = np.dtype((np.int64, (settings.length[0],)))
    if settings.trace:
        kinds["trace"] = np.dtype((np.int32, (settings.steps or 0,)))
    return kinds


def node_counts_warning(settings: Settings) -> str:
    if not observed(settings) or counts_nodes(settings):
        return ""
    return (
        f"node_rate is not stored: nodes times points times replicas exceed {MAX_VALUES:,}. "
        "For it, run fewer points or replicas into one file"
    )


def check_trace_size(settings: Settings) -> None:
    if not settings.trace:
        return
    if not settings.steps:
        raise InputError("--trace needs --steps: with --precision each point has other steps")
    if (values := math.prod((settings.task_count, settings.steps))) > MAX_VALUES:
        raise InputError(
            f"--trace: steps times points times replicas are {values:,}, and the limit is "
            f"{MAX_VALUES:,}; split the sweep into several runs"
        )
