"""The network that a result was made on."""

import warnings

import numpy as np
import xarray as xr

from hpcghca.errors import InputError
from hpcghca.model.network import Network
from hpcghca.networks.preparing import prepared
from hpcghca.parameters.network import FROM_PYTHON
from hpcghca.results.stored_network import EDGE_VARIABLES, network_from_edges
from hpcghca_analysis.reading import settings_of


def network_of(result: xr.Dataset) -> Network | None:
    """The network that the result holds, or that its options give; else None, with a warning."""
    facts = settings_of(result).network
    assert facts
    if set(EDGE_VARIABLES) <= result.variables.keys() or not facts.edges:
        edges = (result[x].values if facts.edges else np.empty(0) for x in EDGE_VARIABLES)
        if found := network_from_edges(facts, *edges):
            return found
    try:
        if facts.request.network == FROM_PYTHON:
            raise InputError("it came from Python")
        again = prepared(facts.request)
        if again.facts.fingerprint == facts.fingerprint:
            return again.labelled.network
        cause = f"{facts.request.name} has changed"
    except InputError as error:
        cause = str(error)
    warnings.warn(f"no theory is shown: the result lacks its network, and {cause}", stacklevel=2)
    return None
