"""Settings, with the options that change no number."""

from dataclasses import dataclass

from hpcghca.parameters.job import JobParameters
from hpcghca.settings.sweep import Settings


@dataclass(frozen=True, kw_only=True)
class Job(JobParameters):
    settings: Settings
    runs_on: bool = False  # whether stored points go on if they miss its precision
    run_file: str | None = None

    @property
    def inputs(self) -> set[object]:
        """The names of what it reads, beside earlier work."""
        networks = self.settings.network.all if self.settings.network else ()
        return {self.run_file, *(x.request.name for x in networks if not x.family)}

    @property
    def continues(self) -> bool:
        """Whether the job takes up checkpoints."""
        return self.resume or self.extend

    @property
    def continuation(self) -> str:
        """The flags that take this job up again, with its other options or just its output."""
        return "--extend" if self.extend else "--resume" + " --overwrite" * self.overwrite
