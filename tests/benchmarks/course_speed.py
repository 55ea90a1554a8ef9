"""A course against the constant stimulus of its largest gain, and populations against none.

PYTHONPATH=tests python -m benchmarks.course_speed
"""

import time
from dataclasses import replace
from functools import partial

from chains import make_block, make_point
from hpcghca.inputs.courses import read_course
from hpcghca.model.bins import bin_edges
from networks import made, make_nodes, network_point

COURSES = "pulse:200:300", "sine:500:0.8"
GRIDS = {  # the point, the engine and the periods
    "dense chain": (make_point(1e6, 3, 0.6, 0.1), "packed", 2),
    "chain of waves": (make_point(4e6, 3, 1, 1e-4), "packed", 2),
    "leaky chain": (make_point(2e6, 10, 0.9, 1e-3), "packed", 2),
    "chain of 100": (make_point(100, 3, 0.6, 0.1), "packed", 1000),
    "events": (make_point(1e8, 3, 1, 1e-6), "events", 4),
    "leaky events": (make_point(1e8, 3, 0.9, 1e-6), "events", 2),
    "dense square": (make_point(1000, 3, 0.3, 0.01, dimensions=2), "lattice", 1),
    "quiet square": (make_point(1000, 3, 0.3, 1e-5, dimensions=2), "lattice", 20),
    "square of 100": (make_point(100, 3, 0.3, 0.01, dimensions=2), "lattice", 100),
}


def timed(make, steps):
    """The least time of three, and the spikes."""
    times = []
    for _ in range(3):
        stepper, began = make(), time.process_time()
        stepper.advance_to(steps)
        times.append(time.process_time() - began)
    return min(times), stepper.counts.sum()


def against_constant(name, point, make, steps):
    ratios = []
    for course in map(read_course, COURSES):
        driven = replace(point, course=course)
        both = driven, replace(point, stimulus=driven.peak_stimulus)
        own, plain = (timed(partial(make, x), steps)[0] for x in both)
        ratios.append(f"{course.kind} {own / plain:.2f}")
    print(f"{name}: {', '.join(ratios)}", flush=True)


def of_grid(name, point, engine, periods):
    edges = bin_edges(0, 500 * periods, 500)
    against_constant(name, point, lambda x: make_block(x, edges, engine=engine), edges[-1])


def of_network(family, stimulus, steps):
    """A fifth of the nodes that pass nothing on are made up for by p. The probes are not timed."""

    def make(point):
        return make_nodes(point, 0, 2 * steps)

    plain = made(family)
    point = network_point(plain, 3, stimulus, 0.1)
    against_constant(f"{family} at {stimulus}", point, make, steps)
    seconds, spikes = timed(partial(make, point), steps)
    for traits, p in {"": 0.1, ",inhibitory": 0.125, ",quorum=2": 0.125, ",gain=0.5": 0.1}.items():
        found = made(family, population=f"A=20%{traits}")
        own_seconds, own_spikes = timed(partial(make, network_point(found, 3, stimulus, p)), steps)
        print(f"  A=20%{traits}: {own_seconds / own_spikes * spikes / seconds:.2f} for a spike")


if __name__ == "__main__":
    for name, workload in GRIDS.items():
        of_grid(name, *workload)
    for family, steps in {"random:5000:10": 10_000, "random:2e5:10": 500}.items():
        for stimulus in (1e-3, 0.1):
            of_network(family, stimulus, steps)
