"""Work done, in the unit that suits each engine."""

from dataclasses import dataclass

from hpcghca.engines.replica import Task
from hpcghca.options.reading import MAX_EXCHANGE_INTERVAL
from hpcghca.tables import show_duration

NOTABLE_SHARE = 1 / 3
NOTABLE_SAVING = 0.01


@dataclass
class Pace:
    updates: int = 0
    update_seconds: float = 0.0  # of all ranks together
    stimuli: float = 0.0
    stimulus_seconds: float = 0.0
    message_seconds: float = 0.0
    over_longest_interval: float = 0.0  # those, each divided by its engine's longest interval

    def add(self, task: Task, ranks: int, steps: int, seconds: float, messages: float) -> None:
        """The seconds in all, and those for messages, are each rank's."""
        seconds, messages = ranks * seconds, ranks * messages
        self.message_seconds += messages
        self.over_longest_interval += messages / task.engine.longest_interval(task.point, ranks)
        if task.engine.works_by_stimulus:
            self.stimuli += steps * task.point.length * task.point.stimulus
            self.stimulus_seconds += seconds
        else:
            self.updates += steps * task.point.cells
            self.update_seconds += seconds

    def include(self, other: "Pace") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)

    def amounts(self) -> str:
        updates = [f"{self.updates:.3g} cell updates"] if self.update_seconds else []
        stimuli = [f"{self.stimuli:.3g} stimuli"] if self.stimulus_seconds else []
        return " and ".join(updates + stimuli) or "no steps"

    def advice(self, seconds: float, exchange_every: int) -> str:
        """For a run of this length, if rarer exchanges would have shortened it much."""
        busy = max(self.update_seconds + self.stimulus_seconds, 1e-9)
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
        busy, rates = self.update_seconds + self.stimulus_seconds, []
        if self.update_seconds:
            rates.append(
                f"{self.updates * busy / self.update_seconds / seconds / 1e9:.3g} updates/ns"
            )
        if self.stimulus_seconds:
            rates.append(f"{self.stimuli * busy / self.stimulus_seconds / seconds:.3g} stimuli/s")
        return ", ".join(rates) or "none left"
