"""The leading rank's view of a sweep: what is done, and when to save or stop."""

import time
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hpcghca.engines.registry import least_seconds
from hpcghca.errors import HpcghcaError
from hpcghca.experiments.observable import Estimates
from hpcghca.experiments.registry import contents_of
from hpcghca.experiments.results import Results
from hpcghca.experiments.settings import Settings
from hpcghca.experiments.tasks import Agenda, Task
from hpcghca.model.draws import STREAM_VERSION
from hpcghca.running.console import Console
from hpcghca.running.job import Job
from hpcghca.running.networks import ROUND_BYTES
from hpcghca.running.worker import Pace, Report
from hpcghca.storage.keeper import Checkpoints
from hpcghca.storage.netcdf import partial_path
from hpcghca.storage.writing import write_results
from hpcghca.system.files import followed
from hpcghca.system.mpi.groups import Group
from hpcghca.system.printing import show_duration

POINTS_A_RANK = 32  # at least, since fewer take less time than a rank's first import of scipy


def _estimates(settings: Settings, points: list[Any]) -> list[Estimates]:
    return [*map(contents_of(settings).estimate, points)]


def share_estimates(world: Group, results: Results) -> None:
    """Points that are too few or too large to share are left to the leader."""
    waiting = results.unestimated_points()
    if world.free_ranks == 1 or not waiting:
        return
    most = ROUND_BYTES // (results.contents.stored_bytes // results.settings.point_count + 1)
    while (hands := min(world.free_ranks, min(most, len(waiting)) // POINTS_A_RANK)) > 1:
        parts, waiting = [waiting[at:most:hands] for at in range(hands)], waiting[most:]
        points = [[*map(results.finished_point, part)] for part in parts]
        found = world.hand_out(partial(_estimates, results.settings), points)
        for part, own in zip(parts, found, strict=True):
            results.keep_estimates(zip(part, own, strict=True))


PARTIAL_SECONDS = 10


class Orders(NamedTuple):
    is_finished: bool
    has_new_tasks: bool = False
    save: bool = False
    stop_reason: str = ""


class Ledger:
    def __init__(
        self,
        job: Job,
        world: Group,
        agenda: Agenda,
        checkpoints: Checkpoints,
        console: Console,
        started: float,
    ) -> None:
        self.results, self.agenda, self._steps_done = agenda.results, agenda, checkpoints.steps_done
        self._job, self._console, self._job_started = job, console, started
        self._world, self._partial = world, partial_path(followed(job.output))
        self._started = self._saved = self._ended = self._next_partial = time.monotonic()
        self._pace, self._has_news = Pace(), True
        self._resized: list[int] = []
        self.has_unsaved_tasks = False  # that are finished
        # By the cost model: what earlier jobs did, and what this one did and has taken on.
        self._past, self._done, self._admitted = agenda.past_seconds(), 0.0, 0.0

    def start_clock(self) -> None:
        self._started = self._saved = self._ended = time.monotonic()
        self._next_partial = self._started + PARTIAL_SECONDS

    @property
    def work_left(self) -> float:
        return max(self._admitted - self._done, 0.0)

    def admit(self, tasks: list[Task]) -> None:
        if tasks:
            self.results.streams.add(STREAM_VERSION)
        self._admitted += sum(task.seconds_left for task in tasks)
        self._past += sum((x.total_steps - x.steps_left) * x.step_seconds for x in tasks)

    def new_tasks(self) -> list[Task]:
        """The tasks of the points that run again, for longer."""
        points, self._resized = self._resized, []
        return self.agenda.tasks({}, points)

    def record(self, report: Report) -> None:
        for task, tallies in report.finished:
            self.agenda.add(task, tallies)
            self._steps_done().pop(task, None)
            self._has_news = self.has_unsaved_tasks = True
        self._done += report.model_seconds
        self._pace.include(report.pace)

    def orders(self, signal: str) -> Orders:
        if self.results.has_open_points:
            share_estimates(self._world, self.results)
            self._resized += self.agenda.review()
        now = self._ended = time.monotonic()
        if self.results.is_complete:
            return Orders(is_finished=True)
        coming = self.agenda.tasks({}, self._resized) if self._resized else []
        left = self.work_left + sum(least_seconds(x.point, x.total_steps) for x in coming)
        elapsed = now - self._started
        details = f"{self.agenda.standing()}  {self._pace.rates(elapsed)}"
        share = 1 - left / (self._past + self._done + left or 1)
        if self._done:  # probes take no steps
            self._console.progress(share, details, elapsed, elapsed * left / self._done)
        reason = signal or ("--max-time" if now - self._job_started >= self._job.max_time else "")
        if now >= self._next_partial:
            self._write_partial()
        save = bool(reason) or now - self._saved >= self._job.checkpoint_every
        return Orders(False, bool(self._resized), save, reason)

    def note_checkpoint(self) -> None:
        self._write_partial()
        self._saved, self.has_unsaved_tasks = time.monotonic(), False

    def write(self, path: Path, overwrite: bool) -> None:
        share_estimates(self._world, self.results)
        write_results(self.results, path, overwrite)

    def _write_partial(self) -> None:
        if not self._has_news:
            return
        began = time.monotonic()
        try:
            self.write(self._partial, overwrite=True)
        except HpcghcaError as error:
            self._console.warn(str(error))  # only a preview is lost
        now = time.monotonic()
        self._has_news, self._next_partial = False, now + max(PARTIAL_SECONDS, 50 * (now - began))

    def advice(self) -> str:
        return self._pace.advice(self._ended - self._started, self._job.exchange_every)

    def throughput(self) -> str:
        seconds = max(self._ended - self._started, 1e-9)
        return (
            f"{self._pace.amounts()} in {show_duration(seconds)}: "
            f"{self._pace.rates(seconds)} "
            f"(start-up took {show_duration(self._started - self._job_started)})"
        )
