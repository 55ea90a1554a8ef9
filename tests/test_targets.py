"""Every kernel against its rule, compiled for CPUs with narrower vectors than this one may have."""

import platform
import sys

import pytest

from hpcghca.kernels import cpu
from programs import NARROW_TARGETS, ROOT, execute

AGAINST_THE_RULE = {
    "generators": ["test_philox", "test_xoroshiro"],
    "kernels": [
        "test_short_chains",
        "test_lengths_around_tile_edges",
        "test_long_countdowns_in_batches",
        "test_deep_steps_equal_single_steps",
        "test_no_count_depends_on_how_coins_are_tossed",
    ],
    "events": ["test_follows_the_rule_from_rest", "test_follows_the_rule_from_any_state"],
    "lattice_kernels": [
        "test_kernels_equal_the_rule",
        "test_sides_around_the_edges_of_words_groups_and_strips",
        "test_passes_of_many_steps",
    ],
    "trial_kernels": ["test_grids", "test_networks"],
    "network_kernels": [
        "test_the_kernels_equal_the_rules",
        "test_spikes_that_fill_several_batches",
    ],
}
HAS_AVX2 = platform.machine() == "x86_64" and cpu.vector_bits() >= 256


@pytest.mark.timeout(900)
@pytest.mark.parametrize("module", AGAINST_THE_RULE)
@pytest.mark.parametrize(("target", "bits"), [("generic", 128), *[("avx2", 256)] * HAS_AVX2])
def test_kernels_follow_the_rule(target, bits, module):
    width = "from hpcghca.kernels import cpu; print(cpu.vector_bits())"
    assert int(execute([sys.executable, "-c", width], **NARROW_TARGETS[target]).stdout) == bits
    tests = [f"{ROOT}/tests/test_{module}.py::{name}" for name in AGAINST_THE_RULE[module]]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--rootdir", ROOT]
    done = execute([*command, *tests], timeout=850, **NARROW_TARGETS[target])
    assert " passed" in done.stdout
