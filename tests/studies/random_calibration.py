"""How far random runs lie from the truth, in their own errors (docs/estimators.md).

PYTHONPATH=tests python -m studies.random_calibration FOLDER FIRST:END...

Each range names systems of calibration/draws.py: chains and lattices from 0, networks from 1e6,
steep networks from 2e6, locking systems from 3e6, and from 4e6 the connectome whose file the
variable CONNECTOME names. The first 700,000 of each kind served for tuning, so judge on the others.
The folder keeps each system's truth and scores, so that a second call only prints.
"""

import multiprocessing
import pickle
import sys
import tempfile
from pathlib import Path

from calibration import draws, study
from hpcghca.system.printing import as_text
from programs import as_flags


def geometry(number, options):
    if number >= draws.FIRST_CONNECTOME:
        return "connectome"
    if number >= draws.FIRST_LOCKING:
        return "sure recovery" if "network" in options else "small cubes"
    if number >= draws.FIRST_STEEP:
        return "steep"
    if "network" in options:
        return "threshold rule" if "threshold" in options else "transmission rule"
    return ("chains", "squares", "cubes")[options["dimensions"] - 1]


def kind(options):
    return next((f"--{x}" for x in ("steps", "precision") if x in options), "default")


def one_system(job):
    store, number = job
    truth, scores = store / f"{number}.truth", store / f"{number}.scores"
    if not scores.exists():
        known = pickle.loads(truth.read_bytes()) if truth.exists() else None
        with tempfile.TemporaryDirectory() as folder:
            runs, known = study.scored(number, Path(folder), known)
        truth.write_bytes(pickle.dumps(known))
        scores.write_bytes(pickle.dumps(runs))
    return number, pickle.loads(scores.read_bytes())


def report(systems):
    """Print the table and the worst runs, and return the groups whose errors do not hold."""
    groups, runs = {}, [run for _, own in systems for run in own]
    for number, own in systems:
        for run in own:
            options = run.outcome.options
            for name in (geometry(number, options), "all"):
                groups.setdefault((kind(options), name), []).append(run)
    for (how, name), own in list(groups.items()):
        for other in {x for run in own for x in run.other_scores if name == "all"}:
            groups[how, other] = study.of_observable(own, other)
    rows = [
        {"sizes": how, "group": name} | study.summary(own)
        for (how, name), own in sorted(groups.items())
        if study.trusted(own)
    ]
    print(as_text(rows))
    worst = sorted(study.trusted(runs), key=lambda x: -max(map(abs, study.all_scores(x))))
    for run in worst[:12]:
        print(*(f"{x:+.1f}" for x in study.all_scores(run)), *as_flags(run.outcome.options))
    return [
        row["group"]
        for row in rows
        if row["sizes"] == "default"
        and not (
            0.8 <= row["rms"] <= 1.15
            and row["beyond_4"] <= 0.001 * row["scored"]
            and row["with_number"] >= 0.95
        )
    ]


def main(store, *ranges):
    Path(store).mkdir(exist_ok=True)
    jobs = [(Path(store), x) for each in ranges for x in range(*map(int, each.split(":")))]
    with multiprocessing.get_context("spawn").Pool() as pool:
        missed = report(sorted(pool.imap_unordered(one_system, jobs)))
    if missed:
        sys.exit(f"these groups miss their targets: {', '.join(missed)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
