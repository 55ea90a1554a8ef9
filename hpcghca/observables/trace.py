"""The number of a network's spikes at each measured step."""

import numpy as np

from hpcghca.errors import InputError
from hpcghca.model.needs import Need
from hpcghca.observables.declaration import Coordinate, Observable, Tally
from hpcghca.settings.rates import RateSettings

MAX_VALUES = 2**25  # in all replicas of all points
LONG_NAME = "spikes at each measured step; -1 if unfinished"


class Trace(Observable):
    # Users' libraries multiply two counts in the file's own type.
    variables = (
        Tally(
            "trace", "spikes", LONG_NAME, ("replica", "step"), file_type=np.int64, dtype=np.int32
        ),
    )

    @staticmethod
    def is_wanted(settings: RateSettings) -> bool:
        return settings.trace

    def __init__(self, settings: RateSettings) -> None:
        steps = settings.trace_steps or 0
        if (values := settings.task_count * steps) > MAX_VALUES:
            raise InputError(
                f"--trace: steps times points times replicas are {values:,}, and the limit is "
                f"{MAX_VALUES:,}; lower --trace-steps, or split the sweep into several runs"
            )
        self.needs = [Need("trace", (("trace", np.dtype((np.int32, (steps,)))),))]
        self.coordinates = [Coordinate("step", range(steps), "steps", "measured step")]
