"""Systems and their runs, drawn at random over all that the options allow at small cost."""

import math
import os
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from calibration.running import sweep

RUNS_OF_A_SYSTEM = 5
REPLICA_SECONDS = 2e-4, 1e-2
RUN_SECONDS = 0.05
FIRST_NETWORK = 10**6  # of the systems' numbers; chains and lattices have those below
FIRST_STEEP = 2 * 10**6  # from here on, the threshold lies beside the network's own jump
FIRST_LOCKING = 3 * 10**6  # small cubes and networks with sure recovery, which keep their rhythms
FIRST_CONNECTOME = 4 * 10**6  # the file that CONNECTOME names, at its transitions
DEFAULT_RUNS = 4  # of a system whose first is cheap
STEEP_RUN_SECONDS = 0.15  # if the network were saturated
LONGEST_SIDE = {1: 1e5, 2: 256, 3: 40}
# At n = 3, and the threshold of bond percolation, which p_c approaches at large n.
THRESHOLDS = {1: (1, 1), 2: (0.401, 0.5), 3: (0.2196, 0.2488)}


class Dice:
    def __init__(self, *key):
        self._numbers = np.random.default_rng(key)

    def between(self, low, high):
        return self._numbers.uniform(low, high)

    def log(self, low, high):
        return math.exp(self.between(math.log(low), math.log(high)))

    def pick(self, *choices):
        """From pairs of a weight and a value."""
        weights, values = zip(*choices, strict=True)
        return values[self._numbers.choice(len(values), p=np.divide(weights, sum(weights)))]


def _digits(value, count=3):
    return float(f"{value:.{count}g}")


def _transmission(dice, dimensions, states):
    low, high = THRESHOLDS[dimensions]
    threshold = high - (high - low) * (3 / states) ** 1.5
    offset = dice.log(1e-3, 0.08) * dice.pick((1, -1), (dimensions > 1, 1))
    p = dice.pick(
        (3, 0),
        (7, dice.log(1e-3, 0.1)),
        (30, dice.between(0, 1)),
        (28 if dimensions > 1 else 10, threshold + offset),
        (16, 1 - dice.log(1e-5, 0.1)),
        (16, 1),
    )
    return round(p, 6)


def _network(dice):
    nodes, degree = round(dice.log(12, 5000)), 2 * round(dice.log(1, 10))
    degree, side = min(degree, 2 * (nodes // 4)), max(3, round(math.sqrt(nodes)))
    family, nodes, degree = dice.pick(
        (6, (f"random:{nodes}:{degree}", nodes, degree)),
        (2, (f"regular:{nodes}:{degree}", nodes, degree)),
        (4, (f"scale-free:{nodes}:{degree}", nodes, degree)),
        (5, (f"small-world:{nodes}:{degree}:{_digits(dice.log(0.01, 1))}", nodes, degree)),
        (1, (f"tree:{nodes}:{degree // 2}", nodes, 2)),
        (1, (f"ring:{nodes}", nodes, 2)),
        (1, (f"square:{side}", side**2, 4)),
    )
    start = dice.pick((6, "rest"), (4, "active"))
    options = {
        "network": family,
        "weights": dice.pick((4, "none"), (2, "uniform"), (4, "exponential")),
        "start": start,
        "states": round(dice.pick((6, 3), (3, dice.log(3, 30)), (1, dice.log(30, 300)))),
        "recovery": dice.pick((5, 1), (5, _digits(dice.log(0.02, 1), 2))),
        "stimulus": dice.pick(
            (10 if start == "active" else 0.5, 0),
            (1, 1),
            (6, round(1 - dice.log(1e-3, 0.5), 4)),
            (80, _digits(dice.log(1e-6, 1))),
        ),
        "clusters": dice.pick((1, True), (1, False)),
    }
    if dice.pick((2, True), (3, False)):
        cycle = options["states"] - 1 + 1 / options["recovery"]
        return options | {"threshold": _digits(dice.log(0.3, 3) * max(degree / cycle, 1))}
    critical = 1 / max(degree - 0.5, 1)
    p = dice.pick((3, critical * dice.log(0.85, 1.2)), (5, critical * dice.log(0.1, 5)), (1, 1))
    return options | {"p": min(1, _digits(p))}


def _start(dice):
    spiking = dice.log(0.003, 0.5)
    shares = f"{spiking:.3f}:{dice.between(0, 0.99 - spiking):.2f}"
    return dice.pick((4, "active"), (4, "saturated"), (2, shares))


def _dense_network(dice):
    degree = 2 * round(
        dice.pick((1, dice.log(4, 10)), (6, dice.log(10, 35)), (2, dice.log(35, 150)))
    )
    nodes = round(dice.log(1, 15) * max(60, 1.3 * degree) * dice.pick((9, 1), (degree < 70, 4)))
    nodes = min(nodes, 150_000 // degree)
    parts = f"{round(dice.log(2, 12))}:{_digits(dice.log(0.03, 0.5))}:{round(dice.log(1, 1e6))}"
    family = dice.pick(
        (5, f"random:{nodes}:{degree}"),
        (1, f"regular:{nodes}:{degree}"),
        (3, f"scale-free:{nodes}:{degree}"),
        (5, f"small-world:{nodes}:{degree}:{_digits(dice.log(0.05, 1))}"),
        (5, f"modules:{nodes}:{degree}:{parts}"),
    )
    options = {"network": family, "normalise": dice.pick((1, True), (3, False))}
    if not family.startswith("modules"):
        options["weights"] = dice.pick((1, "none"), (2, "uniform"), (7, "exponential"))
    return options, 1 if options["normalise"] else degree


def _jump(options, mean_input):
    """The highest thresholds at which rest ignites, and at which saturated activity lasts."""
    cycle = options["states"] - 1 + 1 / options["recovery"]
    sizes = {"burn_in": round(20 * cycle), "steps": round(10 * cycle), "start": "rest,saturated"}
    thresholds = mean_input / cycle * np.geomspace(0.2, 3, 10)
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(2):
            result = sweep(options | sizes | {"threshold": thresholds}, Path(folder)).squeeze()
            is_high = (result.firing_rate - options["stimulus"]) * cycle > 0.2
            ends = result.threshold.where(is_high).max("threshold").fillna(thresholds[0]).values
            thresholds = np.union1d(*(end * np.geomspace(1, 1.35, 10) for end in ends))
    return ends


def _steep(dice):
    options, mean_input = _dense_network(dice)
    options |= {
        "states": dice.pick((8, 3), (2, round(dice.log(4, 10)))),
        "recovery": dice.pick((1, 1), (9, _digits(dice.log(0.1, 0.7), 2))),
        "stimulus": _digits(dice.pick((3, dice.log(3e-4, 5e-3)), (1, dice.log(1e-5, 2e-2)))),
    }
    igniting, lasting = _jump(options, mean_input)
    threshold = dice.pick(
        (5, lasting * dice.log(1, 1.3)),
        (3, lasting * dice.log(0.8, 1)),
        (2, igniting * dice.log(0.8, 1.15)),
    )
    start = dice.pick((1, "rest"), (1, _start(dice)))
    clusters = dice.pick((1, True), (1, False))
    return options | {"threshold": _digits(threshold, 4), "start": start, "clusters": clusters}


def _locking(dice):
    if dice.pick((1, True), (1, False)):
        options = {"dimensions": 3, "length": round(dice.log(6, 24)), "start": "active"}
        return options | {
            "boundary": dice.pick((1, "periodic"), (3, "open")),
            "states": round(dice.log(4, 10)),
            "p": round(dice.between(0.26, 0.45), 3),
            "stimulus": dice.pick((1, 0), (1, _digits(dice.log(1e-7, 1e-3)))),
        }
    nodes, degree = round(dice.log(20, 300)), 2 * round(dice.log(2, 5))
    family = dice.pick((1, "random:{}:{}"), (1, "scale-free:{}:{}"), (1, "small-world:{}:{}:0.3"))
    return {
        "network": family.format(nodes, degree),
        "weights": dice.pick((1, "none"), (1, "uniform"), (2, "exponential")),
        "start": dice.pick((3, "rest"), (1, _start(dice))),
        "states": dice.pick((3, 3), (1, round(dice.log(4, 8)))),
        "recovery": 1,
        "stimulus": _digits(dice.log(1e-5, 0.1)),
        "clusters": dice.pick((1, True), (1, False)),
        "threshold": _digits(dice.log(0.3, 1.5) * degree / 3),
    }


def _connectome(dice):
    options = {"network": os.environ["CONNECTOME"], "normalise": True, "states": 3}
    options |= {
        "recovery": dice.pick((1, 1), (4, _digits(dice.log(0.1, 0.5), 2))),
        "stimulus": _digits(dice.pick((3, 1e-3), (2, dice.log(2e-4, 1e-2)))),
    }
    igniting, lasting = _jump(options, 1)
    threshold = _digits(dice.log(0.6 * min(igniting, lasting), 1.5 * lasting))
    return options | {"threshold": threshold, "start": "rest", "clusters": True}


@cache
def system(number):
    """The options that decide the true rate, and the start."""
    dice = Dice(number)
    if number >= FIRST_LOCKING:
        return (_connectome if number >= FIRST_CONNECTOME else _locking)(dice)
    if number >= FIRST_STEEP:
        return _steep(dice)
    if number >= FIRST_NETWORK:
        options = _network(dice)
        return options | ({"start": _start(dice)} if options["start"] == "active" else {})
    dimensions = dice.pick((4, 1), (3.5, 2), (2.5, 3))
    start = dice.pick((6, "rest"), (4, "active"))
    has_events = (dimensions, start) == (1, "rest")
    states = round(dice.pick((3, 3), (4, dice.log(3, 30)), (3, dice.log(30, 1000))))
    stimulus = dice.pick(
        (14 if start == "active" else 0.5, 0),
        (1, 1),
        (8, round(1 - dice.log(1e-3, 0.5), 4)),
        (80, _digits(dice.log(1e-7, 1))),
        (15 * has_events, _digits(dice.log(1e-12, 1e-7))),
    )
    longest = LONGEST_SIDE[dimensions] * (1e3 if has_events and 0 < stimulus < 1e-6 else 1)
    options = {
        "dimensions": dimensions,
        "length": round(dice.log(2.6, longest)),
        "boundary": dice.pick((6, "periodic"), (4, "open")),
        "start": start,
        "states": states,
        "p": _transmission(dice, dimensions, states),
        "stimulus": stimulus,
    }
    if dimensions == 1 and dice.pick((3, True), (7, False)):
        options["q"] = dice.pick((1, 0), (1, 1), (4, round(dice.between(0, 1), 2)))
    if has_events and dice.pick((1, True), (9, False)):
        options["length"] = "auto"
    return options


def network_step_seconds(options, rate=None):
    spec = options["network"] if ":" in options["network"] else "random:70:6"  # a connectome's time
    family, size, *more = spec.split(":")
    nodes = int(size) ** (1 + (family == "square"))
    degree = {"tree": 2, "ring": 2, "square": 4}.get(family) or int(more[0])
    # The threshold rule may ignite at any threshold, and hubs multiply spikes.
    branching = degree * options.get("p", 1) * (4 if family == "scale-free" else 1)
    if rate is None:
        rate = 1 / (options["states"] - 1 + 1 / options["recovery"])
        if branching < 0.9:
            rate = min(rate, options["stimulus"] / (1 - branching) or rate)
        elif branching < 1.3 or options.get("threshold", 0) > degree * rate * 1.5:
            rate *= min(1, max(0.1, math.sqrt(options["stimulus"] / rate)))
    return 1e-9 * nodes * rate * (25 + 2 * degree) * (1 + options["clusters"])


def step_seconds(options):
    """A rough cost of its own, so that the draws do not change with the product's."""
    if "network" in options:
        return network_step_seconds(options)
    side, dimensions, stimulus = options["length"], options["dimensions"], options["stimulus"]
    planes = 2 + math.log2(options["states"] - 2)
    if dimensions > 1:
        groups = math.ceil(side ** (dimensions - 2) * math.ceil(side / 64) / 8)
        return 1e-9 * side * (30 + groups * (10 * dimensions + planes))
    packed = 1e-9 * (12 + side * (0.04 + 0.003 * planes))
    if options["start"] == "active" or not 0 < stimulus < 2**-8:
        return packed
    reach = 0 if options["p"] == 1 else min(2 / (1 - options["p"]), 10 * side)
    return min(packed, 1e-9 * stimulus * side * (400 + 4 * reach))


def default_runs(number):
    """Those with neither steps nor a precision."""
    for index in range(DEFAULT_RUNS):
        replicas = Dice(number, 100 + index).pick((7, 1), (1, 3), (1, 8))
        yield system(number) | {"seed": 10**9 + DEFAULT_RUNS * number + index, "replicas": replicas}


def runs(number):
    """Each with a seed of its own."""
    options = system(number)
    for index in range(RUNS_OF_A_SYSTEM):
        dice = Dice(number, index + 1)
        replicas = round(dice.pick((35, 1), (65, dice.log(1.5, 40.5))))
        run = options | {"seed": RUNS_OF_A_SYSTEM * number + index, "replicas": replicas}
        if options.get("length") == "auto" or dice.pick((1, True), (3, False)):
            yield run | {"precision": _digits(dice.log(0.004, 0.1), 2)}
            continue
        seconds = min(dice.log(*REPLICA_SECONDS), RUN_SECONDS / replicas)
        steps = int(min(max(seconds / 2 / step_seconds(options), 30), 1e13))
        if (
            number >= FIRST_STEEP and "network" in options
        ):  # the steps that users take, and fewer replicas for them
            steps = dice.pick((1, 3000), (2, 10**4), (2, round(dice.log(1000, 10**5))))
            affordable = STEEP_RUN_SECONDS / step_seconds(options)
            steps = min(steps, max(3000, int(affordable)))
            run["replicas"] = max(1, min(replicas, int(affordable / steps)))
        burn_in = dice.pick((5, "auto"), (1, 0), (4, int(steps * dice.log(0.03, 3))))
        yield run | {"steps": steps, "burn_in": burn_in}
