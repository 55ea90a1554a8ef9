"""Signs, in the network that came out, that its input was meant otherwise."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from hpcghca.errors import first_few
from hpcghca.model.network import Network
from hpcghca.networks.ensemble import Ensemble
from hpcghca.networks.listing import Listing
from hpcghca.networks.store import held

FEWEST_TELLING = 5  # edges, weights or labels
GLANCE = 1000  # edges, at which most inputs already show that they are above suspicion
LABEL_SHARE, FEWEST_LABELS = 0.8, 8  # which the weights must hold, to look like labels
MOST_WARNINGS = 10
LARGEST_BLUR = 1e-6  # relative, as that of the weights in a file of single precision


def of_listing(listing: Listing) -> Iterator[str]:
    labels, weights = listing.labels, listing.weights
    if labels.dtype.kind == "i" and len(long := labels[labels > 2**53]) >= FEWEST_TELLING:
        is_rounded = (long % 10 == 0).all() or (long.astype(float).astype(np.int64) == long).all()
        if is_rounded and not any("lost digits" in x for x in listing.warnings):
            yield "its identifiers seem to have lost digits as floats, so nodes may have merged"
    if len(listing.sources) < FEWEST_TELLING:
        return
    if listing.direction != "undirected" and listing.form.startswith("an edge list"):
        is_source = np.zeros(len(labels), bool)
        is_source[listing.sources] = True
        if is_source.sum() > 1 and not is_source[listing.targets].any():
            yield "no node is both a source and a target; if the ends are others, pass --columns"
    if weights is None or listing.form.startswith("a matrix") or (weights[:GLANCE] % 1).any():
        return
    cure = "if they are no weights, pass --weights none"
    if (abs(np.diff(weights[:GLANCE])) == 1).all() and np.ptp(weights) == len(weights) - 1:
        yield f"its weights look like the numbers of its rows; {cure}"
    elif labels.dtype.kind == "i" and np.isin(weights[:GLANCE], labels).all():
        distinct = np.unique(weights)
        is_most = len(distinct) >= max(FEWEST_LABELS, LABEL_SHARE * len(labels))
        if is_most and np.isin(distinct, labels).all():
            yield f"its weights look like the labels of its nodes; {cure}"


def of_run(networks: Ensemble, thresholds: Sequence[float] | None) -> list[str]:
    """Each warning once. In a cohort, it names the members that have it."""
    names, twins = defaultdict(list), defaultdict(list)
    for name, facts in networks.members.items():
        network = held(facts) if facts.is_weighted and thresholds else None
        rounding = _of_rounding(network, thresholds or ()) if network else ""
        for warning in filter(None, (facts.warning, rounding)):
            names[warning].append(name)
        twins[facts.origin or facts.fingerprint].append(name)
    found = [
        f"{first_few(x, 3)}: {text}" if networks.is_cohort else text for text, x in names.items()
    ]
    alike = [f"{first_few(x, 3)} are the same network" for x in twins.values() if len(x) > 1]
    rest = len(found) - MOST_WARNINGS
    more = [f"the members have {rest:,} more warnings, which `hpcghca-analysis network` shows"]
    return found[:MOST_WARNINGS] + (more if rest > 0 else []) + alike[:MOST_WARNINGS]


def _of_rounding(network: Network, thresholds: Sequence[float]) -> str:
    """A warning, if the integers of the threshold rule are too coarse for some threshold."""
    weights, sources = network.all_weights(), int(np.bincount(network.targets).max())
    blur, weakest = (sources + 1) * network.weight_unit, float(abs(weights).min())
    for threshold in thresholds:
        is_below_all = threshold + blur < weights.min()
        if blur > LARGEST_BLUR * max(threshold, weakest) and not is_below_all:
            return (
                f"the weights reach {abs(weights).max():g}, so their sums are only exact to "
                f"{blur:.2g}, which can change the rule at the threshold {threshold:g}. Cap the "
                "largest weights: without negative ones, all above the threshold act alike"
            )
    return ""
