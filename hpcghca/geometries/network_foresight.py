"""What is known of one run of a network (docs/estimators.md). Its correlations are not."""

from hpcghca.geometries.transients import first_cycle, in_phase
from hpcghca.model.foresight import Foresight, Outline
from hpcghca.model.point import Point


def foresight(point: Point, run: Outline, may_sustain: bool, branching: float) -> Foresight:
    event_chance = point.stimulus or 1.0
    if may_sustain and not run.falls_silent and (point.recovery < 1 or point.threshold is None):
        event_chance = max(event_chance, run.rate)  # the coins of each spike make noise too
    transient = first_cycle(point, run) + (in_phase(point, run) if point.recovery == 1 else 0)
    return Foresight(segments_show_noise=False, event_chance=event_chance, transient=transient)
