"""What the kernels take: a replica's constants, its moving parts, and the arrays that they use."""

from typing import Any, NamedTuple

import numpy as np

from hpcghca.engines.simd.fields import DRIVE_FIELDS, KEYS, LINE, aligned_zeros
from hpcghca.model.draws import ars_round_keys
from hpcghca.model.network import Network
from hpcghca.model.network_stream import BLOCK, NetworkStream, first_bytes
from hpcghca.model.point import Point

ROW_BLOCK = 128  # targets whose sums stay in registers while all spiking sources are added
LARGEST_SHORT = 2**15 - 1
BYTES_A_PAIR = 4  # in all tables, and while they are made
MOST_NODES = 2**13  # so that rounding leaves three quarters of a short's range to the weights


def padded(nodes: int) -> int:
    return -(-nodes // ROW_BLOCK) * ROW_BLOCK


def mask_words(nodes: int) -> int:
    """A mask has a bit for each node, and fills whole cache lines."""
    return -(-nodes // (64 * LINE)) * LINE


def _masks(network: Network, symmetric: bool) -> np.ndarray:
    bits = np.zeros((network.nodes, 64 * mask_words(network.nodes)), bool)
    bits[(sources := network.sources()), network.targets] = True
    if symmetric:
        bits[network.targets, sources] = True
    return np.packbits(bits, axis=1, bitorder="little").view("<u8")


def neighbour_masks(network: Network) -> np.ndarray:
    """For each node, the mask of those to which it is joined in either direction."""
    masks = aligned_zeros(network.nodes * mask_words(network.nodes))
    masks[:] = _masks(network, symmetric=True).ravel()
    return masks


def edge_index(network: Network) -> np.ndarray:
    """For each word of 64 targets and each source, the mask of its edges and the first of them."""
    masks = _masks(network, symmetric=False)
    edges = np.unpackbits(masks.view(np.uint8)).reshape(-1, 64).sum(axis=1, dtype=np.uint64)
    firsts = (np.cumsum(edges) - edges).reshape(masks.shape)
    return np.stack([masks.T, firsts.T], axis=-1).ravel()


class Scale(NamedTuple):
    """What it takes to narrow a network's whole weights to shorts."""

    inhibition: int  # the largest sum of one node's negative weights, as a positive number
    zero_bits: int  # at the low end of every weight

    @classmethod
    def of(cls, network: Network) -> "Scale":
        whole, sums = network.whole_weights, np.zeros(network.nodes, np.int64)
        negative = np.flatnonzero(whole < 0)
        np.subtract.at(sums, network.targets[negative], whole[negative])
        bits = int(np.bitwise_or.reduce(whole)) | 2**62
        return cls(int(sums.max()), (bits & -bits).bit_length() - 1)

    def shift(self, whole_threshold: int, nodes: int) -> int:
        """The bits to drop, so that a sum that has met the top stays above the threshold."""
        return ((whole_threshold + self.inhibition) // (LARGEST_SHORT - nodes)).bit_length()


def short_weights(network: Network, shift: int) -> np.ndarray:
    """The weights rounded down, by block of targets, source and target. A word holds four."""
    nodes, sources, targets = network.nodes, network.sources(), network.targets
    words = aligned_zeros(nodes * padded(nodes) // 4)
    table = words.view(np.int16).reshape(-1, nodes, ROW_BLOCK)
    for part in network.parts():
        shorts = np.minimum(network.whole_weights[part] >> shift, LARGEST_SHORT)
        table[targets[part] // ROW_BLOCK, sources[part], targets[part] % ROW_BLOCK] = shorts
    return words


SIGN_BIT = 31


def signed_targets(network: Network) -> np.ndarray:
    if network.weights is None:
        return network.targets
    return np.asarray(network.targets | (network.weights < 0).astype(np.uint32) << SIGN_BIT)


BATCH = 256  # blocks of coins, or other draws, that are made together; they stay in the L1 cache
STIMULUS_BATCH = 64
LANES = 8  # of the vectors in which such a batch is drawn
AHEAD = 16  # places in a list by which memory is fetched early; so lists have this many to spare

# A node's numbers lie side by side. The last is kept only where recovery takes a random time.
READY, SPIKES, LAST_SPIKE = range(3)
# The needs whose kernels see each measured step, in the order of the rows of their addresses.
OBSERVERS = "fluctuations", "clusters", "trace", "probes", "coactivation", "populations"
MOST_ARRAYS = 4  # of one observer
# The survey for the probes: the most nodes that spiked in a step, the most that did not, and the
# sum of the squares of the former.
MOST_SPIKING, MOST_SILENT, SQUARES = range(3)

RULE = np.dtype(
    [
        *((name, np.int64) for name in ("nodes", "states", "node_words", "whole_threshold")),
        *((name, np.bool_) for name in ("by_threshold", "is_weighted", "is_undirected")),
        *((name, np.int64) for name in ("short_threshold", "mask_words")),
        *((name, np.bool_) for name in ("by_rows", "is_rounded", "counts_votes", "has_quorums")),
        *((name, np.float64) for name in ("p", "coin_stimulus", "stimulus_spacing")),
        ("recovery_scale", np.float64),
        ("longest_delay", np.int64),  # of a recovery, for trials, which follow each other
        KEYS,
        *DRIVE_FIELDS,
        ("stimulus_bytes", np.uint8, BLOCK),
    ],
    align=True,
)

PROGRESS = np.dtype(
    [
        ("step", "<i8"),
        ("spiking", "<i8"),  # nodes that spiked in the last step
        ("spikes", "<i8"),  # in all steps
        ("stimuli", "<i8"),  # scattered ones that have been drawn
        ("wait", "<f8"),  # from the start of this step to the last of those
        ("stimulus_gaps", "<f8", STIMULUS_BATCH),
        ("stimulus_nodes", "<u8", STIMULUS_BATCH),
    ]
)

# Probes from one kind of start, which follow each other.
SERIES = np.dtype(
    [
        ("shares", "<f8", 3),  # as `draw_states` takes them
        ("sign", "<f8"),  # of the start's distance from the run's mean; 0 for twins
        ("mean", "<f8"),  # of the run's spikes in a step
        *((name, "<i8") for name in ("origin", "least_window", "most_steps", "most_spikes")),
        *((name, "<i8") for name in ("spike_work", "work_left", "probes_left")),
        ("window_start", "<i8"),  # of the probe under way; -1 if there is none
        ("earlier_spikes", "<i8"),  # of that probe
        ("probes", "<i8"),  # that have ended, to which the rest refers
        ("longest", "<i8"),  # NOT_MET if one never met the run
        ("excess", "<f8"),
        ("squares", "<f8"),
        ("survey", "<f8", 3),
    ]
)
PROBE_SPACING = 2**52  # between the steps at which they begin; no run is as long
WINDOW_SHARE = 8  # a probe's window grows to the time so far over this


class Wiring(NamedTuple):
    """The network. Kernels hold each of these tuples as pointers."""

    offsets: Any
    targets: Any
    weights: Any  # empty if all are 1
    edge_bytes: Any  # the first byte of each edge's chance; one block's if all are alike
    whole_weights: Any  # under the threshold rule
    # The tables of rows, where the network is dense and the point needs them.
    short_weights: Any
    edge_index: Any
    neighbour_masks: Any
    signed_targets: Any  # whose highest bit marks a negative weight, under the transmission rule
    populations: Any  # of the nodes
    quorums: Any  # of the populations


class Spikes(NamedTuple):
    """A measured step, as observers get it."""

    time_bin: int  # like the step, it counts from the end of the burn-in
    step: int
    nodes: Any  # that spike
    number: int  # of those
    number_before: int


class Space(NamedTuple):
    """Working space, which holds nothing between steps."""

    places: Any  # of the counters of a batch
    widths: Any  # the coins in each of its blocks
    reals: Any
    pairs: Any  # of nodes that spike together and share an edge
    reached: Any  # nodes that spike if they rest, or the edges that lead to them
    inputs: Any
    parents: Any
    marks: Any
    masks: Any  # two of all nodes


def node_words(point: Point) -> int:
    return LAST_SPIKE + (point.recovery < 1)


def make_rule(
    point: Point, stream: NetworkStream, network: Network, undirected: bool
) -> np.ndarray:
    rule = np.zeros(1, RULE)
    rule["nodes"], rule["states"], rule["p"] = network.nodes, point.states, point.p
    rule["node_words"], rule["is_undirected"] = node_words(point), undirected
    rule["longest_delay"] = np.iinfo(np.int64).max
    rule["is_weighted"] = network.weights is not None
    if point.threshold is not None:
        rule["by_threshold"] = True
        rule["whole_threshold"] = network.whole_threshold(point.threshold)
    for name in ("coin_stimulus", "stimulus_spacing", "recovery_scale"):
        rule[name] = getattr(stream, name)
    rule["keys"] = ars_round_keys(stream.key)
    rule["stimulus_bytes"] = first_bytes(np.array(stream.coin_stimulus))
    return rule


def make_space(point: Point) -> Space:
    """Large arrays take memory only where they are used."""
    nodes, by_threshold = point.length, point.threshold is not None
    return Space(
        places=np.zeros(BATCH + AHEAD, np.uint64),
        widths=np.zeros(BATCH + AHEAD, np.int64),
        reals=np.zeros(BATCH + AHEAD),
        pairs=np.zeros(BATCH * BLOCK, np.int64),
        reached=np.zeros(max(nodes, BATCH * BLOCK) + AHEAD, np.uint32),
        inputs=np.zeros(nodes * by_threshold, np.int64),
        parents=np.zeros(nodes + 1, np.int32),
        marks=np.zeros(nodes, np.uint8),
        masks=aligned_zeros(2 * mask_words(nodes)),
    )
