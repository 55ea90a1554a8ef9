"""The values of the variables that only a network's result has."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hpcghca.model.network import Network
from hpcghca.networks.request import Facts
from hpcghca.networks.store import Labelled
from hpcghca.results.collection import Results
from hpcghca.statistics.activity import observables
from hpcghca.statistics.variances import LEAST_FREEDOM

MAX_STORED_EDGES = 2**20  # an undirected one counts twice
EDGE_VARIABLES = ("edge_source", "edge_target", "edge_weight")
NOT_FINISHED = -2  # as starts_met


def network_from_edges(
    facts: Facts, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> Network | None:
    """The network of these edges; None if they are another network's, or only a part."""
    offsets = np.searchsorted(sources, np.arange(facts.nodes + 1)).astype(np.uint32)
    network = Network(offsets, targets.astype(np.uint32), weights if facts.is_weighted else None)
    return network if network.fingerprint == facts.fingerprint else None


def small_values(results: Results) -> dict[str, Any]:
    settings = results.settings
    if not settings.network:
        return {}
    values: dict[str, Any] = {}
    for name in observables(settings.clusters):
        found = [own.get(name, (math.nan, math.nan)) for own in results.activity()]
        values[name], values[f"{name}_stderr"] = zip(*found, strict=True)
    met = results.observations["starts_met"]
    values["starts_met"] = np.where(results.accepted(), met, NOT_FINISHED)
    if "node_count" in results.observations or settings.raster_cells:
        values["node"] = results.labels
    return values | edge_values(results.labelled)


def edge_values(labelled: Labelled | None) -> dict[str, Any]:
    if not (labelled and 0 < labelled.network.edges <= MAX_STORED_EDGES):
        return {}
    network = labelled.network
    arrays = network.sources(), network.targets, network.all_weights()
    return dict(zip(EDGE_VARIABLES, arrays, strict=True)) | {"node": labelled.labels}


def node_rates(results: Results) -> dict[str, Callable[[slice], np.ndarray]]:
    if "node_count" not in results.observations:
        return {}
    replicas, done = len(results.settings.replicas), results.finished_points()
    counts = results.observations["node_count"].reshape(len(done), replicas, -1)
    steps = np.where(done, results.measured_steps, np.nan)[:, None]
    rows = {"node_rate": lambda points: counts[points].mean(axis=1) / steps[points]}
    if replicas > LEAST_FREEDOM["replicas"]:
        rows["node_rate_stderr"] = lambda points: (
            counts[points].std(axis=1, ddof=1) / (steps[points] * math.sqrt(replicas))
        )
    return rows
