"""How far runs of --precision lie from independent truths, in their own errors.

PYTHONPATH=tests python tests/studies/precision.py [SEEDS]
"""

import multiprocessing
import sys
import tempfile
import time

import numpy as np

from coverage_study import GROUPS, deviation


def study(job):
    case, seeds = job
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        runs = [deviation(case, seed, f"{folder}/run.nc") for seed in seeds]
    scores, last = np.array([score for score, _ in runs]), runs[-1][1]
    reached = (
        np.mean([x.stationary_rate_stderr / x.stationary_rate for _, x in runs]) / case.precision
    )
    print(
        f"{describe(scores)}; error {reached:.2f} of the target; {last.stationary_method.item()}, "
        f"{last.error_method.item()}; {time.perf_counter() - began:.1f} s:",
        *case.options.values(),
        flush=True,
    )
    return scores


def describe(scores):
    return f"{len(scores)} runs, mean {scores.mean():+.2f}, rms {np.sqrt(np.mean(scores**2)):.2f}"


def main(seeds="6", *names):
    scores = {}
    with multiprocessing.get_context("spawn").Pool() as pool:
        for name in names or GROUPS:
            cases = GROUPS[name]()
            each = int(seeds) if len(cases) < 40 else max(1, int(seeds) // 3)
            jobs = [(case, range(100 * at, 100 * at + each)) for at, case in enumerate(cases)]
            scores[name] = np.concatenate(list(pool.imap(study, jobs)))
    every = np.concatenate(list(scores.values()))
    for name, some in (scores | {"all": every}).items():
        print(f"{name}: {describe(some)}, largest {abs(some).max():.1f}")
    if not (0.7 <= np.sqrt(np.mean(every**2)) <= 1.2 and abs(every.mean()) <= 0.3):
        sys.exit("the errors do not match the deviations")


if __name__ == "__main__":
    main(*sys.argv[1:])
