"""The kernels that see each measured step. Each gets the addresses of the arrays of its need."""

import numpy as np

from hpcghca.engines.network.clusters import observe_clusters
from hpcghca.engines.network.coactivation import observe_coactivation
from hpcghca.engines.network.records import (
    MOST_SILENT,
    MOST_SPIKING,
    OBSERVERS,
    SQUARES,
    Space,
    Spikes,
    Wiring,
)
from hpcghca.kernels.memory import Pointer, pointer, pointer_at
from hpcghca.kernels.vector import Record, inline_kernel

FLUCTUATIONS, CLUSTERS, TRACE, PROBES, COACTIVATION = range(len(OBSERVERS))


@inline_kernel
def _observe_fluctuations(addresses: Pointer, now: Spikes) -> None:
    squares, changes = pointer_at(addresses[0], np.float64), pointer_at(addresses[1], np.float64)
    squares[now.time_bin] += now.number * now.number
    changes[now.time_bin] += (now.number - now.number_before) ** 2


@inline_kernel
def _survey(rule: Record, survey: Pointer, now: Spikes) -> None:
    survey[MOST_SPIKING] = max(survey[MOST_SPIKING], now.number)
    survey[MOST_SILENT] = max(survey[MOST_SILENT], rule.nodes - now.number)
    survey[SQUARES] += now.number * now.number


@inline_kernel
def observe(rule: Record, wiring: Wiring, space: Space, addresses: np.ndarray, now: Spikes) -> None:
    """An observer that is not needed has the address 0."""
    if addresses[FLUCTUATIONS, 0]:
        _observe_fluctuations(pointer(addresses[FLUCTUATIONS]), now)
    if addresses[CLUSTERS, 0]:
        observe_clusters(rule, wiring, space, pointer(addresses[CLUSTERS]), now)
    if now.step < addresses[TRACE, 1]:  # which is the trace's length
        pointer_at(addresses[TRACE, 0], np.int32)[now.step] = now.number
    if addresses[PROBES, 0]:
        _survey(rule, pointer_at(addresses[PROBES, 0], np.float64), now)
    if addresses[COACTIVATION, 0]:
        observe_coactivation(rule, pointer(addresses[COACTIVATION]), now)
