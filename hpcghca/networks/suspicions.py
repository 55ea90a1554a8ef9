"""Signs, in the networks of a sweep, that they were meant otherwise."""

from collections import defaultdict
from collections.abc import Sequence

from hpcghca.errors import InputError, first_few
from hpcghca.networks.ensemble import Ensemble

MOST_WARNINGS = 10
LARGEST_BLUR = 1e-6  # relative, as that of the weights in a file of single precision


def check_couplings(networks: Ensemble, ps: Sequence[float], thresholds: Sequence[float]) -> None:
    """Refuse weights on which these values of p or of the threshold would measure nothing true."""
    positive = [p for p in ps if p > 0]
    for key, facts in networks.facts.items():
        origin = f"--{'cohort' if networks.is_cohort else 'network'} {key.name}"
        is_sure = facts.is_weighted and positive and positive[0] * facts.weakest >= 1
        if is_sure and (positive[1:] or positive[0] < 1):
            raise InputError(
                f"{origin}: its weights are {facts.weakest:g} or more, so from p = {positive[0]:g} "
                "on every edge always transmits. Scale them with --normalise, or pass --weights "
                "none, or give p in units of 1/weight"
            )
        for threshold in () if networks.request.accepts_rounded("weights") else thresholds:
            is_below_all = threshold + facts.blur < facts.weakest and not facts.has_negative_weights
            if facts.blur > LARGEST_BLUR * max(threshold, facts.weakest) and not is_below_all:
                raise InputError(
                    f"{origin}: its weights span so many decades that their sums are only exact to "
                    f"{facts.blur:.2g}, which can change the rule at the threshold {threshold:g}. "
                    "Cap the largest: without negative ones, all above the threshold act alike. "
                    "Or accept that with --rounded weights"
                )


def warnings_of(networks: Ensemble) -> list[str]:
    """Each warning once. In a cohort, it names the members that have it, unless all do."""
    names, twins = defaultdict(list), defaultdict(list)
    for name, facts in networks.members.items():
        for warning in filter(None, facts.warning.split("\n")):
            names[warning].append(name)
        twins[facts.origin or facts.fingerprint].append(name)
    found = [
        f"{first_few(own, 3)}: {text}" if len(own) < len(networks.members) else text
        for text, own in names.items()
    ]
    if (rest := len(found) - MOST_WARNINGS) > 0:
        found[MOST_WARNINGS:] = [f"{rest:,} more warnings, which `hpcghca-analysis network` shows"]
    alike = [f"{first_few(x, 3)} are the same network" for x in twins.values() if len(x) > 1]
    return found + alike[:MOST_WARNINGS]
