"""Signals that ask for a checkpoint and a stop."""

import signal
import threading
from types import FrameType
from typing import Self

STOP_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)


class StopRequest:
    """Only notes a signal. The ranks act on it together, between steps."""

    def __init__(self) -> None:
        self.reason = ""
        # Python lets only the main thread handle signals.
        in_main_thread = threading.current_thread() is threading.main_thread()
        self._before = {stop: signal.getsignal(stop) for stop in STOP_SIGNALS if in_main_thread}

    def listen(self) -> None:
        """Needed again after MPI starts, because MPICH then takes USR1 for itself."""
        for stop in self._before:
            signal.signal(stop, self._note)

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.reason = signal.Signals(number).name

    def __enter__(self) -> Self:
        self.listen()
        return self

    def __exit__(self, *failure: object) -> None:
        for stop, handler in self._before.items():
            signal.signal(stop, signal.SIG_DFL if handler is None else handler)
