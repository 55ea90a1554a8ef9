"""The table that a finished sweep prints."""

from hpcghca.results.collection import Results
from hpcghca.results.kinds import AnyResults
from hpcghca.results.trials import TrialResults
from hpcghca.statistics import cautions
from hpcghca.statistics.trial_tallies import mean_size_note
from hpcghca.tables import Row


def _rate_rows(results: Results, most: int) -> list[Row]:
    rates, tau, activity = results.settings.rate, results.settings.tau, results.activity()
    rows: list[Row] = []
    for number, found in enumerate(results.estimates()[:most]):
        hertz = {}
        if rates:
            hertz["rate_hz"] = rates[number % len(rates)]
            hertz["stationary_rate_hz"] = found.stationary_rate * 1000 / tau
        rows.append(
            hertz
            | {"firing_rate": found.firing_rate, "stderr": found.firing_rate_stderr}
            | {"stationary_rate": found.stationary_rate}
            | {"its_stderr": found.stationary_rate_stderr, "method": found.stationary_method}
            | {name: value for name, (value, _) in activity[number].items()}
            | {"cautions": cautions.names(found.cautions)}
        )
    return rows


def _trial_rows(results: TrialResults, most: int) -> list[Row]:
    found = zip(results.mean_sizes(), results.shares_cut_off()[:most].tolist(), strict=False)
    return [
        {"mean_size": mean, "stderr": error, "share_cut_off": share}
        | {"note": mean_size_note(share)}
        for (mean, error), share in found
    ]


def summary_rows(results: AnyResults, most: int) -> list[Row]:
    """The summary's rows, for the first points."""
    is_trials = isinstance(results, TrialResults)
    rows = (_trial_rows if is_trials else _rate_rows)(results, most)  # type: ignore[arg-type]
    axes, points = results.settings.axes, map(results.point, range(len(rows)))
    return [
        {x: getattr(at, x) for x in axes} | dict(row) for at, row in zip(points, rows, strict=True)
    ]
