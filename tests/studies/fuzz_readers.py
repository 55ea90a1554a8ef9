"""Damaged networks must be read or refused: no crash, no hang and no traceback.

PYTHONPATH=tests python -m studies.fuzz_readers [MUTATIONS]

It takes about a minute for 10,000 on two cores. The folder of each failure is kept, and named.
"""

import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from fuzzing import outcomes

BATCH = 500


def one_batch(first):
    """A crash would break the pool, and leave its file in this folder."""
    folder = Path(tempfile.mkdtemp(prefix=f"fuzz-{first}-"))
    found = Counter(outcomes(range(first, first + BATCH), folder))
    for file in folder.iterdir():
        file.unlink()
    folder.rmdir()
    return found


if __name__ == "__main__":
    count = int(float(sys.argv[1])) if sys.argv[1:] else 100_000
    with ProcessPoolExecutor() as pool:
        total = sum(pool.map(one_batch, range(0, count, BATCH)), Counter())
    print(*(f"{number:,} {outcome}" for outcome, number in total.most_common()), sep="\n")
    sys.exit(not total.keys() <= {"read", "refused"})
