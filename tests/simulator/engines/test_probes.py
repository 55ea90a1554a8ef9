"""The probes follow the plain rules, can pause anywhere, and change no count."""

from itertools import count
from unittest import mock

import numpy as np
import pytest

from hpcghca.engines.network import records
from hpcghca.engines.network.states import ENDS
from hpcghca.estimates.probes import KICK_SPIKES, KICK_SQUARES, MET, NOT_MET, TWIN_SQUARE
from hpcghca.model import network_stream
from hpcghca.model.rules import next_node_states
from hpcghca.model.start import Shares
from networks import made, make_nodes, network_point

BURN_IN, STEPS = 20, 128
SYSTEMS = [
    ("random:60:12", {"threshold": 2.5, "recovery": 0.5}, 0.004),
    ("random:60:12", {"threshold": 1.2, "recovery": 0.5}, 0.05),
    ("regular:90:30", {"threshold": 3.2, "recovery": 0.6}, 0.001),
    ("scale-free:80:4", {"p": 0.3}, 0.01),
    ("random:60:6", {"threshold": 0.8}, 0.01),
]


def plain_probe(network, point, series, origin):
    """The spikes of its steps, and whether it met the run."""
    stream, spikes = point.stream(1, 0), []
    states = stream.drawn_start(point, Shares(*series["shares"][:2]), origin)
    while True:
        window = max(series["least_window"], len(spikes) // records.WINDOW_SHARE)
        for _ in range(window):
            states = next_node_states(states, network, point, stream, origin + len(spikes))
            spikes.append((states == 1).sum())
        has_met = series["sign"] * (sum(spikes[-window:]) - series["mean"] * window) <= 0
        has_met = has_met if series["sign"] else len(spikes) > window
        if has_met or len(spikes) >= series["most_steps"] or sum(spikes) >= series["most_spikes"]:
            return np.array(spikes), has_met


def finished(point):
    nodes = make_nodes(point, BURN_IN, STEPS)
    nodes.advance_to(BURN_IN + STEPS)
    return nodes


@pytest.mark.parametrize(("spec", "rule", "stimulus"), SYSTEMS)
def test_they_follow_the_plain_rules(spec, rule, stimulus):
    found = made(spec, weights="exponential")
    point = network_point(found, 3, stimulus, **rule)
    nodes, longest, excess, squares, twins = finished(point), [], 0, 0, 0
    for at, series in enumerate(nodes._probes.arrays()["series"]):
        own = []
        for origin in int(series["origin"]) + np.arange(series["probes"]) * records.PROBE_SPACING:
            with mock.patch.object(network_stream, "count", lambda at=origin: count(int(at))):
                own.append(plain_probe(found.labelled.network, point, series, int(origin)))
        if at in range(4)[ENDS]:
            longest += [len(spikes) if has_met else NOT_MET for spikes, has_met in own]
        elif own and not series["sign"]:
            twins = np.mean([(x[len(x) // 2 :].mean() - series["mean"]) ** 2 for x, _ in own])
        elif own:
            deviations = np.concatenate([spikes for spikes, _ in own]) - series["mean"]
            excess += abs(deviations.sum()) / len(own)
            squares += (deviations**2).sum() / len(own)
    seen = nodes.observations()
    assert seen[MET] == (NOT_MET if NOT_MET in longest else max(longest))
    assert (seen[KICK_SPIKES], seen[KICK_SQUARES]) == pytest.approx((excess, squares))
    assert squares > 0
    assert seen[TWIN_SQUARE] == pytest.approx(twins)
    assert (twins > 0) == (rule.keys() == {"threshold"})


@pytest.mark.parametrize(("spec", "rule", "stimulus"), SYSTEMS)
def test_they_can_be_saved_at_any_pause_and_change_no_count(spec, rule, stimulus, tmp_path):
    found = made(spec, weights="exponential")
    point = network_point(found, 3, stimulus, **rule)
    whole, nodes, pauses = finished(point), make_nodes(point, BURN_IN, STEPS), 0
    while nodes.step < BURN_IN + STEPS:
        nodes._most_spikes = 70
        nodes.advance_towards(BURN_IN + STEPS)
        pauses += nodes._probes is not None
        before, piece = nodes, nodes.save(tmp_path / "chain-0")
        nodes = make_nodes(point, BURN_IN, STEPS)
        nodes.step, nodes.counts[:] = before.step, before.counts
        nodes.load([piece])
    assert pauses > 5
    np.testing.assert_equal(nodes.observations(), whole.observations())
    with mock.patch("hpcghca.estimates.probes.are_needed", return_value=False):
        unprobed = finished(point)
    np.testing.assert_equal(unprobed.counts, whole.counts)
    changed = [
        x for x, y in unprobed.observations().items() if np.any(y != whole.observations()[x])
    ]
    assert set(changed) - {TWIN_SQUARE} == {MET, KICK_SPIKES, KICK_SQUARES}
