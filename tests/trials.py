"""Batches of avalanches, without a run around them."""

from dataclasses import replace

from chains import make_point
from hpcghca.engines import cache
from hpcghca.engines.protocol import Start
from hpcghca.engines.registry import able_engines
from hpcghca.engines.trials import Trials
from hpcghca.model.point import TRIALS


def grid_point(dimensions, length, states, p, max_steps, periodic=True, q=None):
    point = make_point(3, states, p, 0, periodic, dimensions=dimensions)
    return replace(point, length=length, max_steps=max_steps, q=point.q if q is None else q)


def make_trials(point, first, kept=0, seed=1):
    point = replace(point, needs=(TRIALS,))
    ((name, engine),) = able_engines(point).items()
    return engine.start(Start(cache.own_kernels(name), point, Trials(seed, first, kept), None))
