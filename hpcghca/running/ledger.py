"""The leading rank's view of a sweep: what is done, and when to save or stop."""

import time
from pathlib import Path
from typing import NamedTuple

from hpcghca.checkpoints.keeper import Checkpoints
from hpcghca.engines.registry import least_seconds
from hpcghca.errors import HpcghcaError
from hpcghca.files import followed
from hpcghca.model.draws import STREAM_VERSION
from hpcghca.parallel.world import Group
from hpcghca.planning.agenda import Agenda
from hpcghca.planning.task import Task
from hpcghca.results.file import partial_path
from hpcghca.results.writing import write_results
from hpcghca.running.console import Console
from hpcghca.running.errands import share_estimates
from hpcghca.running.pace import Pace
from hpcghca.running.worker import Report
from hpcghca.settings.job import Job
from hpcghca.tables import show_duration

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
