"""Random layouts give one network, and random damage gives a message."""

from collections import Counter

import pytest

from fuzzing import outcomes
from network_layouts import readings, saved


@pytest.mark.parametrize("first", range(0, 600, 200))
def test_a_layout_gives_its_network_or_flags_that_do(first):
    asked = 0
    for seed in range(first, first + 200):
        drawn, options = saved(seed, "net")
        found = [facts.fingerprint for facts in readings("net", **options)]
        assert drawn.fingerprint in found, seed
        asked += len(found) > 1
    assert 0 < asked < 40


def test_damaged_files_are_read_or_refused(tmp_path):
    """tests/studies/fuzz_readers.py tries 100,000."""
    assert Counter(outcomes(range(1500), tmp_path)).keys() == {"read", "refused"}
