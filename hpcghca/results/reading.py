"""The one reader of result files."""

from typing import Any

import numpy as np

from hpcghca import upgrade
from hpcghca.bit_planes import packed
from hpcghca.observables.declaration import lacks
from hpcghca.results.store import Results
from hpcghca.results.stored_network import stored_labels, stored_networks
from hpcghca.results.subsets import in_order
from hpcghca.results.writing import attributes


def fill(results: Results, file: Any) -> None:
    """Read an open file into new results of its settings."""
    file.set_auto_mask(False)
    settings, tallies = results.settings, results.layout.tallies
    results.streams = set(np.ravel(file.stream_version).tolist())
    later = upgrade.lacking_tallies(file.format_version)
    if missing := tallies.keys() - file.variables.keys() - later:
        raise lacks(sorted(missing))
    for name in tallies.keys() & file.variables.keys():
        file[name].set_var_chunk_cache(size=1)
        array, dimensions = results.arrays[name], (*settings.swept, *tallies[name].along)
        if not tallies[name].bits:
            array[:] = in_order(file, name, dimensions).reshape(array.shape)
            continue
        for point, at in enumerate(np.ndindex(*map(len, settings.swept.values()))):
            array[point] = packed(in_order(file, name, dimensions, at), tallies[name].bits)
    if settings.network:
        results.labels, results.networks = stored_labels(file), stored_networks(file)
    repeated = {x.stored_as for x in settings.parameters.values()} | attributes(results).keys()
    results.provenance = {x: file.getncattr(x) for x in file.ncattrs() if x not in repeated}
