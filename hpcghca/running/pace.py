"""Work done, in the unit that suits each engine."""

from dataclasses import dataclass, field

from hpcghca.model.limits import MAX_EXCHANGE_INTERVAL
from hpcghca.planning.task import Task
from hpcghca.tables import show_duration

NOTABLE_SHARE = 1 / 3
NOTABLE_SAVING = 0.01


# How each kind of work is named: its amount, its rate, and the factor of that rate.
UNITS = {
    "cell updates": ("updates/ns", 1e-9),
    "stimuli": ("stimuli/s", 1.0),
    "trials": ("trials/s", 1.0),
}


@dataclass
class Pace:
    done: dict[str, float] = field(default_factory=lambda: dict.fromkeys(UNITS, 0.0))
    # Of all ranks together.
    seconds: dict[str, float] = field(default_factory=lambda: dict.fromkeys(UNITS, 0.0))
    message_seconds: float = 0.0
    over_longest_interval: float = 0.0  # those, each divided by its engine's longest interval

    def add(self, task: Task, ranks: int, steps: int, seconds: float, messages: float) -> None:
        """The seconds in all, and those for messages, are each rank's."""
        seconds, messages = ranks * seconds, ranks * messages
        self.message_seconds += messages
        self.over_longest_interval += messages / task.engine.longest_interval(task.point, ranks)
        self.done[task.engine.unit] += steps * task.engine.work_of_a_step(task.point)
        self.seconds[task.engine.unit] += seconds

    def include(self, other: "Pace") -> None:
        self.message_seconds += other.message_seconds
        self.over_longest_interval += other.over_longest_interval
        for unit in UNITS:
            self.done[unit] += other.done[unit]
            self.seconds[unit] += other.seconds[unit]

    def amounts(self) -> str:
        amounts = [f"{self.done[unit]:.3g} {unit}" for unit in UNITS if self.seconds[unit]]
        return " and ".join(amounts) or "no steps"

    def advice(self, seconds: float, exchange_every: int) -> str:
        """The advice for a run of this length, if rarer exchanges would have shortened it much."""
        busy = max(sum(self.seconds.values()), 1e-9)
        share = self.message_seconds / busy
        saved = seconds * (share - exchange_every * self.over_longest_interval / busy)
        if share <= NOTABLE_SHARE or saved < NOTABLE_SAVING * seconds:
            return ""
        return (
            f"exchanges took {share:.0%} of the time: --exchange-every {MAX_EXCHANGE_INTERVAL} "
            f"would save about {show_duration(saved)}, and changes no number"
        )

    def rates(self, seconds: float) -> str:
        """The engines share these seconds as they shared the ranks' time."""
        ranks = sum(self.seconds.values()) / seconds
        rates = [
            f"{factor * ranks * self.done[unit] / self.seconds[unit]:.3g} {name}"
            for unit, (name, factor) in UNITS.items()
            if self.seconds[unit]
        ]
        return ", ".join(rates) or "none left"
