"""Prints tests/data/long_runs.csv: plain means of runs far longer than --precision takes.

PYTHONPATH=tests python tests/studies/long_runs.py
"""

import statistics
from multiprocessing import Pool

from chains import make_point, measure
from hpcghca.model.chain import scales_of

SEEDS = 8
ENDLESS_CELLS = 2**13
# Length, states, boundary, p, q, stimulus; the precision to ask for; cycles before and measured.
CASES = [
    ("auto", 60, "periodic", 0.997, None, 0.6, 0.001, 10_000),
    ("auto", 60, "periodic", 0.997, None, 0.03, 0.001, 3000),
    ("auto", 60, "periodic", 0.9, None, 0.6, 0.001, 3000),
    ("auto", 60, "periodic", 0.5, None, 0.95, 0.001, 5000),
    ("auto", 60, "periodic", 1, 0.5, 0.3, 0.001, 4000),
    ("auto", 10, "periodic", 0.997, None, 0.6, 0.001, 20_000),
    ("auto", 10, "periodic", 1, 0.5, 0.03, 0.002, 20_000),
    ("auto", 3, "periodic", 0.997, None, 0.95, 0.001, 50_000),
    ("auto", 3, "open", 0.997, None, 0.01, 0.002, 20_000),
    ("auto", 3, "periodic", 1, 0, 0.3, 0.002, 100_000),
    (30_000, 10, "periodic", 0.997, None, 0.6, 0.001, 8000),
    (30_000, 3, "open", 0.997, None, 0.001, 0.003, 5000),
    (300, 60, "periodic", 0.997, None, 0.6, 0.001, 50_000),
    (300, 60, "open", 1, 1, 0.1, 0.001, 50_000),
    (300, 10, "periodic", 1, 0.5, 0.01, 0.003, 200_000),
    (300, 3, "open", 1, 1, 0.001, 0.005, 200_000),
    (2000, 3, "open", 1, 1, 0.1, 0.002, 200_000),
    (2000, 3, "periodic", 1, 0.5, 0.1, 0.002, 200_000),
    (1000, 3, "periodic", 0.997, None, 1e-6, 0.01, 100_000),
]


def row(case):
    length, states, boundary, p, q, stimulus, precision, cycles = case
    cells, periodic = (ENDLESS_CELLS, True) if length == "auto" else (length, boundary != "open")
    point = make_point(cells, states, p, stimulus, periodic, q)
    steps, engine = int(cycles * scales_of(point).period), "events" if stimulus < 1e-4 else "packed"
    # Each seed ends at another step, so that cells in step leave no common error.
    rates = [
        measure(point, steps + seed * 7, steps + seed * 4, 1000 + seed, engine=engine).firing_rate
        for seed in range(SEEDS)
    ]
    mean, error = statistics.mean(rates), statistics.stdev(rates) / SEEDS**0.5
    return (
        f"{length},{states},{boundary},{p},{point.q},{stimulus},{precision},{mean:.8g},{error:.2g}"
    )


if __name__ == "__main__":
    print("length,states,boundary,p,q,stimulus,precision,firing_rate,stderr")
    with Pool() as pool:
        print(*pool.imap(row, CASES), sep="\n")
