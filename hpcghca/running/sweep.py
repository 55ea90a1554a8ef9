"""A whole job: claim the output, resume, work in rounds, and write the result."""

import os
import platform
import shlex
import sys
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from typing import Any

from hpcghca.errors import HpcghcaError, InputError, NoRoom, Stopped
from hpcghca.experiments.avalanches.agenda import AvalancheAgenda
from hpcghca.experiments.rates.agenda import RateAgenda
from hpcghca.experiments.results import Results
from hpcghca.experiments.tasks import Agenda, Site, Task, Underway
from hpcghca.networks.ensemble import Facts
from hpcghca.networks.geometry import geometry_of
from hpcghca.running.claim import claim_output, clean_up
from hpcghca.running.console import Console, network_lines, opening_warnings
from hpcghca.running.dispatch import Dispatcher
from hpcghca.running.extension import recover_points, stored_results
from hpcghca.running.forecast import idling
from hpcghca.running.job import Job
from hpcghca.running.ledger import Ledger, Orders
from hpcghca.running.networks import PREPARING, NetworkLoader
from hpcghca.running.schedule import ROUND_SECONDS, Progress
from hpcghca.running.worker import Report, Worker
from hpcghca.storage.checkpoint import Folder
from hpcghca.storage.keeper import Checkpoints, check_shared_folder
from hpcghca.storage.netcdf import partial_path
from hpcghca.system.files import followed
from hpcghca.system.mpi.groups import Group, attempt
from hpcghca.system.mpi.library import library
from hpcghca.system.signals import StopRequest
from hpcghca.version import __version__


def provenance(job: Job, ranks: int, earlier: str) -> dict[str, Any]:
    """The attributes of this job. The history has a line for it and for each that it continues."""
    command = os.fsencode(shlex.join(sys.argv)).decode(errors="replace")
    slurm_job = os.environ.get("SLURM_JOB_ID", "")
    now = datetime.now(UTC).isoformat(timespec="seconds")
    line = f"{now} ranks={ranks} slurm_job_id={slurm_job or 'none'}: {command}"
    packages = ("numpy", "numba", "mpi4py", "netCDF4")
    return {
        "command_line": command,
        "history": f"{earlier}\n{line}".lstrip(),
        "hpcghca_version": __version__,
        "python_version": platform.python_version(),
        **{f"{name.lower()}_version": sys.modules[name].__version__ for name in packages},
        "mpi_library": library(),
        "rank_count": ranks,
        "engine": job.engine,
        "exchange_every": job.exchange_every,
        "slurm_job_id": slurm_job,
    }


AGENDAS: dict[str, type[Agenda]] = {"run": RateAgenda, "avalanches": AvalancheAgenda}


def agenda_of(results: Results, ranks: int) -> Agenda:
    """Points that lack their sizes or batches get them."""
    return AGENDAS[results.settings.command](results, ranks)


class Sweep:
    def __init__(self, job: Job, world: Group, stop: StopRequest) -> None:
        self.job, self.world, self.stop = job, world, stop
        self.console = Console(world.leads, job.quiet)
        self.output, folder = world.leader_does(lambda: (followed(job.output), Folder(job.output)))
        self.checkpoints = Checkpoints(folder, world)
        self._ledger: Ledger | None = None
        self.dispatcher = Dispatcher(job, world, self.console, stop)
        self.contents = self.dispatcher.contents

    @property
    def ledger(self) -> Ledger:
        assert self._ledger, "only the leader keeps the ledger"
        return self._ledger

    def run(self, loader: NetworkLoader) -> None:
        with ExitStack() as held:
            held.callback(self.console.end_progress)
            if self.world.leader_does(
                lambda: claim_output(self.job, self.checkpoints.folder, held, self.console.warn)
            ):
                self.console.say(f"{self.job.output} is already finished")
                return
            check_shared_folder(self.world, self.output)
            if self._prepare(loader, held):
                self._work()
            self._finish()

    def _prepare(self, loader: NetworkLoader, held: ExitStack) -> bool:
        """Set the run up, and return whether any replica is unfinished."""
        job, world, settings = self.job, self.world, self.job.settings
        if job.continues:
            self.checkpoints.find(settings, self.console.warn)
        latest, steps_done = self.checkpoints.latest, self.checkpoints.steps_done

        def open_ledger() -> None:
            results = stored_results(job)
            self.checkpoints.restore_results(results)
            recover_points(job, results)
            earlier = latest.history if latest else results.provenance.get("history", "")
            results.provenance = provenance(job, world.size, earlier)
            agenda = agenda_of(results, world.size)
            started = self.stop.started
            self._ledger = Ledger(job, world, agenda, self.checkpoints, self.console, started)

        world.leader_does(open_ledger)
        tasks = self.ledger.agenda.tasks(steps_done()) if world.leads else []
        under_way = {task.number for task in tasks if task.steps_left < task.total_steps}
        for number in steps_done().keys() - under_way if world.leads else ():
            del steps_done()[number]  # its point was recovered, or begins anew
        repeats = f"{settings.repeat}s {len(settings.repeats):,}"
        opening = (
            f"hpcghca: points {settings.point_count}, {repeats}, "
            f"ranks {world.size}, seed {settings.seed}"
            + (f", resuming from {latest.folder}" if latest else "")
        )
        running = self._running_networks(tasks)

        def furnish() -> None:
            self.stop.unless_stopped(
                PREPARING, lambda: loader.furnish(self.ledger.results, running)
            )

        world.leader_does(furnish)
        loader.share(world, running, self.output, held)
        try:
            chosen = self._admit(tasks, "\n".join([opening, *network_lines(settings)]))
        except Stopped:  # while compiling. A scheduler's stop leaves a run that --resume can find
            if latest or world.largest(self.stop.is_interrupted)[0]:
                raise
            if not job.continues:
                world.leader_does(self._clean_up)
            raise self._stopped_while_compiling(None) from None
        for warning in opening_warnings(self.contents) if world.leads else ():
            self.console.warn(warning)
        if world.leads and (advice := idling(job, self.ledger.agenda, chosen, world.size).advice):
            self.console.say(advice)
        if not job.continues:
            world.leader_does(self._clean_up)  # only now, since a refusal must lose nothing
        world.leader_does(lambda: self.ledger.start_clock())
        return world.broadcast(bool(tasks))

    def _running_networks(self, tasks: list[Task]) -> set[Facts]:
        """The networks of the tasks, and of their points' other replicas, which may run again."""
        if not (self.job.settings.network and tasks):
            return set()
        results, each = self.ledger.results, self.ledger.agenda.tasks_a_point
        points = map(results.point, {task.number // each for task in tasks})
        others = (x for point in points for x in geometry_of(point).realisations)
        return {geometry_of(task.point).facts for task in tasks}.union(others)

    def _admit(self, tasks: list[Task], opening: str = "") -> list[Task]:
        other_work = self.ledger.work_left if self.world.leads else 0.0
        chosen = self.dispatcher.admit(tasks, other_work, opening)
        if self.world.leads:
            self.ledger.admit(chosen)
        return chosen

    def _work(self) -> None:
        def start(task: Task, group: Group) -> Underway:
            kernels = self.dispatcher.kernels[task.engine_name]
            return task.begin(task, Site(self.contents, group, kernels, self.job.exchange_every))

        worker = Worker(self.world, start, self.checkpoints.restore_replica)
        try:
            while not (orders := self._run_round(worker)).is_finished:
                self._obey(orders, worker)
        except HpcghcaError as error:  # which all ranks raise together
            try:
                if isinstance(error, NoRoom):
                    raise self._saved_after(error, worker) from None
                raise
            finally:
                worker.close()
        worker.close()

    def _run_round(self, worker: Worker) -> Orders:
        job, world = self.job, self.world
        worker.follow(self.dispatcher.deal())
        own = worker.work(min(ROUND_SECONDS, job.checkpoint_every, job.max_time))
        progress, signals, failures = dict[int, Progress](), [""], list[HpcghcaError]()

        def take(rank: int, heard: tuple[Report | None, str]) -> None:
            report, signal = heard
            signals.append(signal)
            if report:
                self.ledger.record(report)
                progress[rank] = report.progress
                failures.extend([report.failure] if report.failure else [])

        def decide() -> Orders:
            if failures:
                raise failures[0]
            self.dispatcher.record(progress)
            return self.ledger.orders(max(signals))

        world.take_in_turn((own, self.stop.reason), take)
        return world.leader_does(decide)

    def _obey(self, orders: Orders, worker: Worker) -> None:
        if orders.save:
            try:
                self._save(worker.replica)
            except HpcghcaError as error:
                raise self._saved_after(error) from None
            self.world.leader_does(lambda: self.ledger.note_checkpoint())
        if orders.stop_reason:
            raise self._stopped(orders.stop_reason)
        if orders.has_new_tasks:
            try:
                self._admit(self.ledger.new_tasks() if self.world.leads else [])
            except Stopped:
                raise self._stopped_while_compiling(worker.replica) from None
            except InputError as error:
                raise self._saved_after(error, worker) from None

    def _stopped_while_compiling(self, replica: Underway | None) -> Stopped:
        self._save(replica)
        self.world.leader_does(lambda: self.ledger.note_checkpoint())
        return self._stopped(
            self.world.broadcast(max(self.world.gather(self.stop.reason), default=""))
        )

    def _stopped(self, reason: str) -> Stopped:
        return Stopped(
            f"stopped by {reason}, with a checkpoint in {self.checkpoints.folder.path}. "
            f"Finished points are in {partial_path(self.output)}. "
            f"Continue with {self.job.continuation}"
        )

    def _saved_after(self, error: HpcghcaError, worker: Worker | None = None) -> HpcghcaError:
        """Save what can be saved: all, or else the finished work, or else its table."""
        cure = "allow the run more memory" if isinstance(error, NoRoom) else "cure that"
        choices = [("work", worker.replica)] if worker else []
        if self.world.leader_does(lambda: self.ledger.has_unsaved_tasks):
            choices.append(("finished work", None))
        for kept, own in choices:
            with suppress(HpcghcaError):
                self._save(own)
                return HpcghcaError(
                    f"{error}; the {kept} is in a checkpoint, so {cure} and continue with "
                    f"{self.job.continuation}"
                )
        if self.world.leads:
            attempt(lambda: self.console.rescue(self.ledger.results))
        intact = f"; the last checkpoint is intact, and {self.job.continuation} continues from it"
        return HpcghcaError(f"{error}{intact if self.checkpoints.latest else ''}")

    def _save(self, replica: Underway | None) -> None:
        self.checkpoints.save(self.ledger.results if self.world.leads else None, replica)

    def _finish(self) -> None:
        job, world = self.job, self.world
        try:
            world.leader_does(lambda: self.ledger.write(self.output, job.overwrite or job.extend))
        except HpcghcaError as error:
            raise self._saved_after(error) from None
        world.leader_does(self._clean_up)
        if world.leads:
            results = self.ledger.results
            self.console.results(results, f"{self.ledger.throughput()}\nwrote {job.output}")
            for warning in results.warnings(job.output):
                self.console.warn(warning)
            if advice := self.ledger.advice():
                self.console.say(advice)

    def _clean_up(self) -> None:
        clean_up(self.job, self.checkpoints.folder)
