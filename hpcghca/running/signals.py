"""Signals that ask for a checkpoint and a stop."""

import signal
from types import FrameType
from typing import Self

from hpcghca.errors import Interrupted, Stopped
from hpcghca.system.mpi.launcher import in_main_thread

STOP_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)


class StopRequest:
    """A signal's request to stop. It is only noted: the ranks act on it together, between steps."""

    def __init__(self) -> None:
        self.reason = ""
        self._is_interrupted = False
        # Python lets only the main thread handle signals.
        self._before = {stop: signal.getsignal(stop) for stop in STOP_SIGNALS if in_main_thread()}

    def listen(self) -> None:
        """Catch the signals. Call it again after MPI starts, since MPICH takes USR1 then."""
        for stop in self._before:
            signal.signal(stop, self._note)

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.reason = signal.Signals(number).name
        self._is_interrupted |= number == signal.SIGINT

    def heed_while_compiling(self) -> None:
        """A scheduler's USR1 or TERM can wait for the checkpoint; a person's Ctrl-C should not."""
        if self._is_interrupted:
            raise Stopped("stopped by SIGINT while compiling, before any work")

    def heed_while_reading(self) -> None:
        if self._is_interrupted:
            raise Stopped("stopped by SIGINT while reading the network, before any work")

    def __enter__(self) -> Self:
        self.listen()
        return self

    def __exit__(self, kind: object, failure: BaseException | None, trace: object) -> None:
        for stop, handler in self._before.items():
            signal.signal(stop, signal.SIG_DFL if handler is None else handler)
        if self._is_interrupted and isinstance(failure, Stopped):
            raise Interrupted(str(failure)) from None
        if self._is_interrupted and failure is None:  # too late for this run, but not for the next
            signal.raise_signal(signal.SIGINT)
