"""The population of each node of a network, as its place among the populations."""

from functools import lru_cache

import numpy as np

from hpcghca.errors import InputError
from hpcghca.inputs.network import NetworkOptions
from hpcghca.inputs.populations import OTHERS, Population
from hpcghca.inputs.values import window
from hpcghca.networks.ensemble import Facts
from hpcghca.networks.families import NetworkDraws
from hpcghca.networks.listing import counted, listed, whole_number

Places = dict[str, list[int]]  # of the populations that are given by their labels


def places_of(request: NetworkOptions, labels: np.ndarray) -> Places:
    found: Places = {}
    for population in (x for x in request.populations if x.nodes and not isinstance(x.nodes, str)):
        is_numbered = labels.dtype.kind == "i"
        wanted = {whole_number(x) if is_numbered else x: x for x in population.nodes}
        places = [at for at, label in enumerate(labels.tolist()) if label in wanted]
        if unknown := wanted.keys() - set(labels[places].tolist()):
            raise InputError(
                f"--population {population.name}: no node has the label "
                f"{listed(sorted(wanted[x] for x in unknown), 3)}; its labels are like "
                f"{listed(labels[:3].tolist())}"
            )
        found[population.name] = places
    return found


def assigned(request: NetworkOptions, nodes: int, places: Places) -> np.ndarray:
    """Shares are drawn among the nodes that no other population names."""
    each = request.populations
    others = [x.name for x in each].index(OTHERS)
    found = np.full(nodes, others, np.uint8)
    for number, population in enumerate(each):
        own = _named_places(population, nodes, places)
        if len(taken := own[found[own] != others]):
            raise InputError(
                f"--population: the node at place {taken[0]} is in both "
                f"{each[found[taken[0]]].name} and {population.name}"
            )
        found[own] = number
    if not any(x.share for x in each):
        return found
    free, end, shares = np.flatnonzero(found == others), 0, 0.0
    free = free[np.argsort(NetworkDraws(request.network_seed, "populations").at(free), stable=True)]
    for number, population in (pair for pair in enumerate(each) if pair[1].share):
        shares += population.share  # so that those that add up to 100 % leave no node
        first, end = end, round(shares * nodes)
        if not first < end <= len(free):
            raise InputError(
                f"--population {population.name}: {population.nodes} of {nodes:,} are "
                f"{counted(end - first, 'node')}, and {len(free) - first:,} are free"
            )
        found[free[first:end]] = number
    return found


def _named_places(population: Population, nodes: int, places: Places) -> np.ndarray:
    if not isinstance(population.nodes, str) or population.share:
        return np.array(places.get(population.name, ()), int)
    first, end = window(population.nodes)
    if end > nodes:
        raise InputError(f"--population {population}: the network has the places 0:{nodes}")
    return np.arange(first, end)


@lru_cache(maxsize=2)
def node_populations(facts: Facts) -> np.ndarray:
    return assigned(facts.request, facts.nodes, facts.population_places)
