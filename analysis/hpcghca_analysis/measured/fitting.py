"""Both fits for each condition of a measured table."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

from hpcghca.errors import InputError
from hpcghca.parameters.registry import read_option
from hpcghca_analysis.measured import notes
from hpcghca_analysis.measured.hill import HillFit, fit_hill
from hpcghca_analysis.measured.model_fit import ModelFit, fit_model
from hpcghca_analysis.measured.tables.curves import Curve, Reading

PAPER_STATES = (3, 10)
MAX_STATES_TRIED = 20
FALLING = "the response falls with the intensity, so `maximum` is its change from `baseline`"


class Fitted(NamedTuple):
    data: Curve
    hill: HillFit | None  # None if the condition has no curve
    notes: list[str]
    model: ModelFit | None = None  # None also for a falling curve


def fit_curves(reading: Reading, states: Sequence[int], baseline: bool) -> list[Fitted]:
    """The reading's cautions come only once no refusal can, so that a refusal stands alone."""
    tried = read_option("states", states)
    if len(tried) > MAX_STATES_TRIED:
        raise InputError(f"--states: give 1 to {MAX_STATES_TRIED} values to try")
    fits = [_with_hill(reading, at, baseline) for at in range(len(reading.curves))]
    if not any(fit.hill for fit in fits):
        raise InputError(
            f"{reading.name}, condition {fits[0].data.condition!r}: {'; '.join(fits[0].notes)}. "
            f"The table was read as [{reading.account}]"
        )
    for caution in reading.cautions:
        warnings.warn(caution, stacklevel=3)
    return [
        fit._replace(model=fit_model(fit.data, tried, fit.hill, baseline))
        if fit.hill and FALLING not in fit.notes
        else fit
        for fit in fits
    ]


def _with_hill(reading: Reading, at: int, baseline: bool) -> Fitted:
    data = reading.curves[at]
    try:
        hill = fit_hill(*data[1:], baseline=baseline)
    except InputError as error:
        return Fitted(data, None, [f"no curve: {error}", *notes.notes_on_turns(data)])
    turns = list(notes.notes_on_turns(data))
    if not notes.has_trend(data, hill):
        flat = "no curve: the response does not rise or fall steadily beyond its noise"
        return Fitted(data, None, [flat, *turns])
    change, start = hill.maximum.value, hill.baseline
    falls = abs(start + change) < abs(start) and (change < 0 or not baseline)
    found = [*[FALLING] * falls, *notes.notes_on_fit(data, hill, baseline, reading.places[at])]
    if not reading.layout.scale_is_stated:
        found += notes.notes_on_scale(data, hill, reading.layout)
    return Fitted(data, hill, found + turns)
