"""The event engine's figures."""

import itertools
import statistics
from functools import partial

import hpcghca
from benchmarks.timing import filled, paired, show_cost, step_seconds, workload, workloads_of
from chains import make_block, make_point
from hpcghca.engines.registry import ENGINES, able_engines
from hpcghca.model.bins import bin_edges


def events():
    for name in workloads_of("events"):
        point = workload(name, 10**8)
        per_step = point.length * point.stimulus
        packed = partial(step_seconds, filled(point, "packed"), 256)
        waves = partial(step_seconds, filled(point, "events"), int(1e6 / per_step))
        slow, fast, ratio = paired(packed, waves)
        slow, fast = 1e6 * slow / per_step, 1e6 * fast / per_step
        print(f"{name}: {slow:.3g} and {fast:.3g} us a stimulus, ratio {ratio:.0f}")


def from_rest(spacings, stimulus, stimuli):
    point = make_point(spacings / stimulus**0.5, 3, 1, stimulus)
    steps = int(stimuli / point.length / stimulus)
    return steps * step_seconds(make_block(point, bin_edges(0, steps), engine="events"), steps)


def event_scaling():
    def ratio(first, second):
        return paired(partial(from_rest, *first), partial(from_rest, *second), 3)[2]

    for spacings in (1, 100, 10_000):
        weak = ratio((spacings, 1e-14, 2e6), (spacings, 1e-8, 2e6))
        more = ratio((spacings, 1e-12, 1e7), (spacings, 1e-12, 1e6))
        print(f"L·√λ = {spacings}: 1e-14 / 1e-8 {weak:.2f}; 1e7 / 1e6 stimuli {more:.1f}")
    for sizes in ("--length 1e10 --steps 1e8", "--length 1e11 --steps 2e8"):
        show_cost(f"hpcghca run -p 1 --stimulus 1e-12 {sizes}")


def auto():
    """The time of the engine that auto takes for a long run, over that of the better one."""
    losses = {}
    lengths, stimuli = (100, 10**4, 10**6, 3 * 10**7), (1e-7, 1e-5, 1e-4, 5e-4, 3e-3)
    for case in itertools.product(lengths, (3, 60), (0, 0.9, 1), stimuli):
        point, laps = make_point(*case), {}
        for name, engine in able_engines(point).items():
            steps = int(0.01 * 10**9 / engine.seconds(point, 10**9))
            laps[name] = filled(point, name), max(steps, 256 if name == "packed" else 32)
        rounds = [{name: step_seconds(*lap) for name, lap in laps.items()} for _ in range(3)]
        ratio = statistics.median(times["events"] / times["packed"] for times in rounds)
        options = dict(zip(("length", "states", "p", "stimulus"), case, strict=True))
        steps = int(10 / min(rounds[0].values()))
        (row,) = hpcghca.dry_run(**options, steps=steps)["decomposition"]
        losses[case] = max(1, ratio if row["event_chains"] else 1 / ratio)
        model = ENGINES["events"].seconds(point, 10**9) / ENGINES["packed"].seconds(point, 10**9)
        print(f"{point}: events / packed {ratio:.3g}, by the model {model:.3g}; {losses[case]:.2f}")
    print(
        f"the worst of {len(losses)}: {max(losses.values()):.2f} at {max(losses, key=losses.get)}"
    )


PARTS = events, event_scaling, auto
