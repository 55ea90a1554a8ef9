"""The scatter of F over seeds, divided by the mean reported error.

PYTHONPATH=tests python tests/manual/error_bars.py [SEEDS]
"""

import sys

from chains import calibrate, make_point
from hpcghca.geometries.chain import CHAIN
from hpcghca.tables import as_text

# Length, p, steps and replicas, all at n = 3 and λ = 0.01.
CASES = [
    (1e5, 0.6, 3000, 1),
    (2e4, 1, 8000, 1),
    (2e4, 1, 8000, 10),
    (1e6, 1, 8000, 1),
    (20, 1, 100_000, 1),
    (20, 0.6, 100_000, 1),
]


def main(seeds="100"):
    rows = []
    for length, p, steps, replicas in CASES:
        point = make_point(length, 3, p, 0.01)
        found = calibrate(point, CHAIN.automatic_burn_in(point, steps), steps, int(seeds), replicas)
        case = {"length": point.length, "p": p, "steps": steps, "replicas": replicas}
        ratios = {"ratio": round(found.ratio, 2), "stationary": round(found.stationary_ratio, 2)}
        rows.append(case | {"method": found.runs[0].error_method} | ratios)
    print(as_text(rows))
    if not all(0.8 <= row["ratio"] <= 1.25 for row in rows):
        sys.exit("a ratio is outside 0.8 to 1.25")


if __name__ == "__main__":
    main(*sys.argv[1:])
