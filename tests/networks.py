"""Networks and their steppers, without a run around them."""

from dataclasses import replace

import numpy as np

from hpcghca.engines import cache
from hpcghca.engines.protocol import Start
from hpcghca.engines.registry import ENGINES
from hpcghca.experiments.rates.settings import RateSettings
from hpcghca.experiments.registry import contents_of
from hpcghca.inputs.network import NetworkOptions
from hpcghca.model.bins import bin_edges
from hpcghca.model.point import Point
from hpcghca.networks.ensemble import Ensemble
from hpcghca.networks.geometry import NetworkGeometry
from hpcghca.networks.preparing import prepared


def made(network, **options):
    return prepared(NetworkOptions(network, **options))


def as_matrix(found):
    """Rows are sources."""
    network = found.labelled.network
    matrix = np.zeros((network.nodes, network.nodes))
    matrix[network.sources(), network.targets] = network.all_weights()
    return matrix


def network_point(found, states, stimulus, p=0.0, **more):
    more["axes"] = "threshold" if "threshold" in more else "p", "stimulus"
    return Point(NetworkGeometry(found.facts), found.facts.nodes, states, p, 0.0, stimulus, **more)


def make_nodes(point, burn_in, steps, seed=1, replica=0, **observed):
    """It keeps what a run with these options would."""
    facts = point.geometry.facts
    settings = RateSettings(
        network=Ensemble.of_one(facts),
        keep=(facts.request.keep,),
        length=(facts.nodes,),
        steps=steps,
        p=(0,),
        stimulus=(0,),
        trace_steps=steps,
        **observed,
    )
    point = replace(point, needs=contents_of(settings).needs)
    stream, edges = point.stream(seed, replica), bin_edges(burn_in, steps, point.period)
    return ENGINES["network"].start(Start(cache.own_kernels("network"), point, stream, edges))
