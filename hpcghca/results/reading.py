"""The one reader of result files."""

from typing import Any

import numpy as np

from hpcghca.errors import InputError
from hpcghca.networks.facts import Facts
from hpcghca.networks.store import Labelled
from hpcghca.observables.declaration import NODE, lacks
from hpcghca.results.store import Results
from hpcghca.results.stored_network import EDGE_VARIABLES, network_from_edges
from hpcghca.results.subsets import in_order, labels_in_order
from hpcghca.results.writing import attributes


def stored_network(file: Any, facts: Facts) -> Labelled | None:
    """The file's network; None if it holds only the fingerprint, or another network."""
    file.set_auto_mask(False)
    if not {NODE, *EDGE_VARIABLES} <= file.variables.keys():
        return None
    network = network_from_edges(facts, *(np.asarray(file[x][...]) for x in EDGE_VARIABLES))
    found = network and Labelled(network, labels_in_order(file)[0])
    return found if found and found.label_digest == facts.label_digest else None


def fill(results: Results, file: Any) -> None:
    """Read an open file into new results of its settings."""
    file.set_auto_mask(False)
    settings, tallies = results.settings, results.layout.tallies
    if file.stream_version != settings.stream_version:
        raise InputError(f"it was made with random stream version {file.stream_version}")
    if missing := [x for x in tallies if x not in file.variables and not tallies[x].since]:
        raise lacks(sorted(missing))
    for name in tallies.keys() & file.variables.keys():
        file[name].set_var_chunk_cache(size=1)
        array, dimensions = results.arrays[name], (*settings.swept, *tallies[name].along)
        array[:] = in_order(file, name, dimensions).reshape(array.shape)
    if settings.network and NODE in file.variables:
        results.labels = labels_in_order(file)[0]
        results.labelled = stored_network(file, settings.network)
    repeated = {x.stored_as for x in settings.parameters.values()} | attributes(results).keys()
    results.provenance = {x: file.getncattr(x) for x in file.ncattrs() if x not in repeated}
