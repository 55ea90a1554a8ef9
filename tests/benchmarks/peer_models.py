"""The same ring in other tools. Each returns its spikes and the seconds that its steps took.

python peer_models.py TOOL LENGTH STATES P Q STIMULUS STEPS
"""

import sys
import tempfile
import time

import numpy as np


def plain_numba(length, states, chances, steps):
    from numba import njit

    @njit
    def run(old, new, steps):
        np.random.seed(1)
        spikes = 0
        for _ in range(steps):
            old[0], old[-1] = old[-2], old[1]
            for i in range(1, len(old) - 1):
                fires = np.random.random() < chances[(old[i - 1] == 1) + (old[i + 1] == 1)]
                new[i] = fires if old[i] == 0 else 0 if old[i] == states - 1 else old[i] + 1
                spikes += new[i] == 1
            old, new = new, old
        return spikes

    old, new = np.zeros((2, length + 2), np.uint8)
    run(old, new, 0)
    began = time.perf_counter()
    return run(old, new, steps), time.perf_counter() - began


def brian2(length, states, chances, steps):
    import brian2 as b2

    with tempfile.TemporaryDirectory() as folder:
        b2.set_device("cpp_standalone", directory=folder)
        b2.seed(1)
        b2.defaultclock.dt = 1 * b2.ms
        names = ["x", "fresh", "fired", "before", "after"]
        model = "\n".join(f"{name} : integer" for name in names)
        cells = b2.NeuronGroup(
            length, model + "\nleft : integer (linked)\nright : integer (linked)"
        )
        cells.before, cells.after = "(i + N - 1) % N", "(i + 1) % N"
        cells.left = b2.linked_var(cells, "x", index="before")
        cells.right = b2.linked_var(cells, "x", index="after")
        chance = " + ".join(f"{c!r} * int(k == {k})" for k, c in enumerate(chances))
        rule = f"int(x == 0 and rand() < chance) + int(x > 0 and x < {states - 1}) * (x + 1)"
        cells.run_regularly(
            f"k = int(left == 1) + int(right == 1)\nchance = {chance}\nfresh = {rule}", order=0
        )
        cells.run_regularly("x = fresh\nfired += int(fresh == 1)", order=1)
        b2.run(steps * b2.ms)
        return int(cells.fired[:].sum()), b2.device._last_run_time


def pystencils(length, states, chances, steps, vectorised=False):
    import pystencils as ps
    import sympy as sp
    from pystencils.sympyextensions.random import Philox

    old, new = ps.fields("old, new: float32[1D]")
    step = ps.TypedSymbol("step", "int32")
    numbers, draw = Philox("rng", "float32", 1).get_random_vector(step)
    # Without conditions, which pystencils cannot vectorise.
    left, right = (sp.Max(0, 1 - sp.Abs(old[side] - 1)) for side in (-1, 1))
    none, one, two = chances
    below = sp.Symbol("below")
    chance = none + (one - none) * (left + right) + (two - 2 * one + none) * left * right
    fires = sp.Max(0, 1 - old[0]) * sp.Min(1, sp.Max(0, 1e20 * below))
    rule = fires + sp.Min(1, old[0], states - 1 - old[0]) * (old[0] + 1)
    assignments = [draw, ps.Assignment(below, chance - numbers[0]), ps.Assignment(new[0], rule)]
    config = ps.CreateKernelConfig(default_dtype="float32", index_dtype="int32")
    if vectorised:
        config.target = ps.Target.CurrentCPU
        config.cpu.vectorize.enable = config.cpu.vectorize.assume_inner_stride_one = True
    kernel = ps.create_kernel(assignments, config).compile()
    now, then = np.zeros((2, length + 2), np.float32)
    spikes, seconds = 0, 0.0
    for number in range(steps):
        began = time.perf_counter()
        now[0], now[-1] = now[-2], now[1]
        kernel(old=now, new=then, step=number)
        seconds += time.perf_counter() - began  # it is spared the counting
        now, then = then, now
        spikes += np.count_nonzero(now[1:-1] == 1)
    return spikes, seconds


def pystencils_vectorised(*model):
    return pystencils(*model, vectorised=True)


if __name__ == "__main__":
    length, states, p, q, stimulus, steps = map(float, sys.argv[2:])
    chances = tuple(1 - (1 - stimulus) * (1 - transmission) for transmission in (0, p, q))
    print(*globals()[sys.argv[1]](int(length), int(states), chances, int(steps)))
