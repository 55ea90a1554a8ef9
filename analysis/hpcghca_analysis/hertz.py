"""Results of runs whose stimuli were given in Hz, which are shown in Hz too."""

import json

import xarray as xr


def steps_per_second(result: xr.Dataset) -> float | None:
    """The steps in a second, or None unless the run was given in Hz."""
    settings = json.loads(result.attrs.get("settings", "{}"))
    return 1000 / settings["tau"] if settings.get("rate") and "r" in result.coords else None
