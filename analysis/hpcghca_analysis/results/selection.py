"""Choosing among a result's points."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import xarray as xr

from hpcghca.errors import InputError
from hpcghca.for_analysis.inputs import SELECTORS, option_name
from hpcghca.for_analysis.model import shown
from hpcghca_analysis.results.opening import settings_of


def _places_of(value: float | str, present: np.ndarray) -> list[int]:
    if isinstance(value, str):
        names = present.tolist()
        fitting = [at for at, name in enumerate(names) if fnmatchcase(name, value)]
        return [names.index(value)] if value in names else fitting
    nearest = int(np.abs(np.minimum(present, 1e300) - min(value, 1e300)).argmin())
    # Tables show six digits, and users copy from them.
    return [nearest] if np.isclose(present[nearest], value, rtol=1e-5, atol=0) else []


def select(result: xr.Dataset, wanted: Mapping[str, Any], function: str) -> xr.Dataset:
    settings = settings_of(result)
    for key, given in wanted.items():
        declared = SELECTORS[option_name(key, SELECTORS, function)]
        if given is None:
            continue
        assert declared.axis
        axis, flag = declared.axis.follows or declared.name, declared.flag
        if axis not in settings.swept:
            raise InputError(f"{flag}: the file's points have {', '.join(settings.axes)}")
        is_dimension, name = axis in settings.axes, declared.stored_as or declared.name
        present, chosen = result[name].values if is_dimension else settings.swept[axis], set[int]()
        for value in declared.read(given, flag, settings.geometry.medium):
            if not (places := _places_of(value, np.asarray(present))):
                held = ", ".join(map(shown, present[:30]))
                raise InputError(f"{flag}: the file has no {shown(value)}; it has {held}")
            chosen.update(places)
        result = result.isel({axis: sorted(chosen)} if is_dimension else {})
    return result
