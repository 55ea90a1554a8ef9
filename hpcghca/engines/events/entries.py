"""The kernels' entry points. Only compiling imports this."""

import numpy as np
from numba import from_dtype, types

from hpcghca.engines.events.records import CHAIN, FLIGHT, STIMULUS, WAVE
from hpcghca.engines.events.stimuli import (
    bucket_of,
    gather_epoch,
    list_stimuli,
    next_stimulus,
    sort_epoch,
)
from hpcghca.engines.events.sweep import images, sweep_epoch
from hpcghca.kernels.vector import entry_kernel


@entry_kernel
def advance(
    chains: np.ndarray,
    listed: np.ndarray,
    bucket_starts: np.ndarray,
    states: np.ndarray,
    stimuli: np.ndarray,
    flights: np.ndarray,
    tails: np.ndarray,
    sorting: np.ndarray,
    stop: int,
) -> int:
    """Take the steps up to `stop`, whose stimuli must be listed.

    Returns 0, or else the room that each list needs for the next epoch.
    """
    chain = chains[0]
    while chain.step < stop:
        if not chain.lives:
            chain.step = min(next_stimulus(chain, listed, bucket_starts), stop)
            if chain.step == stop:
                break
        while chain.bin_edges[chain.time_bin + 1] <= chain.step:
            chain.time_bin += 1
        bucket_end = ((chain.step >> chain.bucket_bits) + 1) << chain.bucket_bits
        bin_end = chain.bin_edges[chain.time_bin + 1]
        chain.stop = min(stop, bucket_end, bin_end, chain.step + (1 << chain.epoch_bits))

        bucket, waves = bucket_of(chain, chain.step), states[chain.current][: chain.waves]
        due = listed[bucket_starts[bucket] : bucket_starts[bucket + 1]]
        count = gather_epoch(chain, due, stimuli[0])
        before, after = images(chain, waves)
        room = before + len(waves) + after + 2 * count
        if room > len(tails):
            return room
        sort_epoch(chain, stimuli[0][:count], stimuli[1], sorting)
        sweep_epoch(chain, waves, stimuli[1][:count], flights, tails, states[1 - chain.current])
        chain.step, chain.waves, chain.current = chain.stop, chain.kept, 1 - chain.current
    return 0


_CHAINS, _STIMULI, _STARTS = from_dtype(CHAIN)[::1], from_dtype(STIMULUS), types.int64[::1]
_WAVES = from_dtype(WAVE)
ENTRIES = {
    "list_stimuli": (list_stimuli, types.int64(_CHAINS, _STIMULI[::1], _STIMULI[::1], _STARTS)),
    "advance": (
        advance,
        types.int64(
            *(_CHAINS, _STIMULI[::1], _STARTS, _WAVES[:, ::1], _STIMULI[:, ::1]),
            *(from_dtype(FLIGHT)[::1], _WAVES[::1], _STARTS, types.int64),
        ),
    ),
}
