"""Whatever the layout, the fit gives the right curves or a refusal whose flags work."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import hpcghca_analysis as analysis
from hpcghca_analysis.measured.notes import has_trend
from hpcghca_analysis.measured.tables.curves import read_curves
from hpcghca_analysis.measured.tables.sources import FitOptions
from saved_tables import advised, saved


def parameters(hill):
    return hill.half_saturation.value, hill.hill_exponent.value, hill.maximum.value


def is_right(reading, raw):
    """Replicates under headings of their own may each be a curve. Noise may be none."""
    fitted = [(curve, analysis.fit_hill(*curve[1:])) for curve in reading.curves]
    found = sorted(parameters(hill) for curve, hill in fitted if has_trend(curve, hill))
    for keys in (["group"], ["group", "Trial"]):
        truths = (analysis.fit_hill(x.dose, x.response) for _, x in raw.groupby(keys))
        truths = sorted(map(parameters, truths))
        if found == [pytest.approx(truth, rel=1e-3) for truth in truths]:
            return True
    return False


@settings(
    max_examples=300,
    deadline=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.randoms(use_true_random=True))
def test_the_right_answer_or_a_refusal_with_a_way_to_it(chance):
    path, raw = saved(chance)
    try:
        readings = [read_curves(path, FitOptions())]
    except analysis.InputError as refusal:
        readings = [read_curves(path, FitOptions(**wishes)) for wishes in advised(refusal)]
    assert any(is_right(reading, raw) for reading in readings)
