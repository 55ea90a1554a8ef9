"""Short timed runs on the core at hand, which correct the cost model."""

import time
from collections.abc import Mapping
from dataclasses import replace

from hpcghca.engines.cache import Kernels
from hpcghca.engines.protocol import Engine, Start
from hpcghca.engines.registry import able_engines
from hpcghca.model.bins import bin_edges
from hpcghca.model.point import Point
from hpcghca.running.dispatch import Corrections

LAPS = 3  # the fastest counts, since other processes can only slow it
LAP_SECONDS = 0.002  # like all times here, by the cost model
MIN_STAKE_SECONDS = 0.15
MAX_RACES_A_RANK = 40
RACE_SPACINGS = 500  # a longer chain costs no more for each cell
MIN_RACE_LENGTH = 2**19


def slowness(engine: Engine, kernels: Kernels, point: Point, warm_up: int, steps: int) -> float:
    """This core's time for the steps, over the cost model's."""
    edges = bin_edges(0, warm_up + LAPS * steps)
    edges[len(edges) // 2 + 1 :] = edges[-1]  # one bin, since a real run has few for its time
    stepper, times = engine.start(Start(kernels, point, point.stream(0, 0), edges)), []
    for lap in range(LAPS + 1):
        began = time.perf_counter()
        stepper.advance_to(warm_up + lap * steps)
        times.append(time.perf_counter() - began)
    return min(times[1:]) / engine.seconds(point, steps)


def worth_racing(stakes: Mapping[Point, float], ranks: int) -> list[Point]:
    points = [point for point, stake in stakes.items() if stake >= MIN_STAKE_SECONDS]
    return sorted(points, key=lambda point: -stakes[point])[: MAX_RACES_A_RANK * ranks]


def rivals(points: list[Point]) -> set[str]:
    return {name for point in points for name in able_engines(point)}


def race(points: list[Point], kernels: Mapping[str, Kernels]) -> Corrections:
    """Time all engines on a shortened chain of each point. The first engine sets the scale."""
    corrections: dict[tuple[Point, str], float] = {}
    for point in points:
        life = point.geometry.wave_life(point)
        length = max(MIN_RACE_LENGTH, int(RACE_SPACINGS * life))
        short, ratios = replace(point, length=min(point.length, length)), {}
        for name, engine in able_engines(point).items():
            steps = int(min(LAP_SECONDS / engine.seconds(short, 10**12) * 10**12, 10**14)) + 1
            warm_up = min(int(2 * life) + point.states, 4 * steps)
            ratios[name] = slowness(engine, kernels[name], short, warm_up, steps)
        scale = next(iter(ratios.values()))
        corrections |= {(point, name): ratio / scale for name, ratio in ratios.items()}
    return corrections
