"""The two kinds of result: firing rates, and avalanches."""

from typing import Any

from hpcghca.options.settings import Settings
from hpcghca.results import trial_variables, variables
from hpcghca.results.collection import Results
from hpcghca.results.trials import TrialResults

AnyResults = Results | TrialResults


def new_results(settings: Settings) -> AnyResults:
    return TrialResults(settings) if settings.trials else Results(settings)


def layout_of(settings: Settings) -> Any:
    """The module with its VARIABLES, `coordinates`, `small_values` and `large_values`."""
    return trial_variables if settings.trials else variables


def dimensions_of(name: str, settings: Settings) -> tuple[str, ...]:
    if name == "segment_cells" and settings.is_endless:
        return *variables.POINT, "segment"
    unused = {"raster_row", "raster_cell"} - set(settings.geometry.raster_axes)
    axes = dict(zip(variables.POINT, settings.axes, strict=False))
    return tuple(axes.get(x, x) for x in layout_of(settings).VARIABLES[name][0] if x not in unused)
