"""Reasons to distrust a point, and what to do about each."""

import shlex
from collections.abc import Mapping, Sequence
from enum import IntFlag
from functools import reduce
from operator import or_

from hpcghca.errors import and_more
from hpcghca.model.point import Point

DEFAULT_PRECISION = 0.01


class Caution(IntFlag):
    """The values are stored in result files."""

    UNFINISHED = 1
    NO_ERROR = 2
    DRIFT = 8
    POWER_LAW_DRIFT = 16
    FINITE_SIZE = 32
    CUT_CYCLE = 64
    IMPRECISE = 128
    SPIRALS = 256
    DIED_OUT = 512
    BISTABLE = 2048
    DOUBTFUL_ERRORS = 8192


TOO_SHORT = Caution.NO_ERROR | Caution.DRIFT | Caution.SPIRALS  # which a longer run cures
UNSETTLED = TOO_SHORT | Caution.DIED_OUT | Caution.BISTABLE  # the method of the stationary rate
FINISHING = "continue a stopped run with --resume, or fill a merged file's gaps with --extend"
ADVICE = {  # docs/cautions.md says more
    Caution.UNFINISHED: f"the point is not finished, so it is shown as nan; {FINISHING}",
    TOO_SHORT: "the run was too short for a settled rate with an error{so}; {run_on}",
    Caution.POWER_LAW_DRIFT | Caution.CUT_CYCLE: "firing_rate is the mean over these steps, which "
    "differs from the stationary rate; use stationary_rate, or leave out --steps",
    Caution.FINITE_SIZE: "single waves or avalanches cross all cells, so the rate holds for this "
    "size alone; for that of an infinite system, raise {size}",
    Caution.IMPRECISE: "the error holds, but is above {precision}; {run_on}, or add replicas",
    Caution.DIED_OUT: "all or part of the activity died although it may last at this p, so "
    "the rate is that of the survivors, or nan if there are none; raise {size}, or "
    "use weak stimuli, from which `hpcghca-analysis range` extrapolates",
    Caution.BISTABLE: "another start keeps another rate for long, so these numbers may be "
    "published only as those of their start; for both branches, run --start rest,saturated",
    Caution.DOUBTFUL_ERRORS: "the fluctuations or the clusters have no error, or have not settled, "
    "so publish only the rate; {run_on}. With sure recovery, 8 replicas may be needed instead",
}


def names(cautions: int) -> str:
    return " ".join(str(caution.name).lower() for caution in Caution if caution & cautions)


def running_on(precision: float) -> str:
    """The flags that let the points of a result go on. A run with --steps has the precision 0."""
    return f"--extend --precision {100 * (precision or DEFAULT_PRECISION):g}%"


def warnings(
    points: Sequence[Point],
    cautions: Sequence[int],
    rates: Mapping[float, float],
    precision: float,
    output: object,
) -> list[str]:
    """One line for each cure. `rates` are the stimuli's, if given in Hz."""
    lines, geometry = [], points[0].geometry
    run_on = f"run on with `hpcghca run {running_on(precision)} -o {shlex.quote(str(output))}`"
    if geometry.is_redrawn:
        run_on = f"add --realisations with --extend (an error needs 5), or else {run_on}"
    words = {"size": geometry.size_option, "precision": f"{100 * precision:g}%", "run_on": run_on}
    for kinds, advice in ADVICE.items():
        if hit := [at for at, flags in enumerate(cautions) if flags & kinds]:
            found = names(reduce(or_, (cautions[at] for at in hit)) & kinds)
            hertz = f" ({rates[points[hit[0]].stimulus]:g} Hz)" if rates else ""
            cure = advice.format(**words, so="" if precision else ", so do not publish it")
            lines.append(f"{found} at {points[hit[0]]}{hertz}{and_more(hit)}: {cure}")
    return lines
