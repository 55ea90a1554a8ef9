"""The networks that results were made on, and several results as one series in --keep."""

import warnings
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr

from hpcghca.errors import InputError
from hpcghca.for_analysis.inputs import FROM_PYTHON
from hpcghca.for_analysis.model import (
    Ensemble,
    Facts,
    Network,
    Point,
    geometry_of,
    prepared,
    recipe,
)
from hpcghca.for_analysis.results import networks_from_edges
from hpcghca_analysis.results.opening import settings_of


def facts_at(point: Point) -> tuple[Facts, ...]:
    """The facts of each realisation of the point, or of its one network."""
    return geometry_of(point).realisations or (geometry_of(point).facts,)


class Networks:
    """The networks that a result holds, or that its options give. One warning tells of the rest."""

    def __init__(self, whole: xr.Dataset, omitted: str = "no theory is shown") -> None:
        ensemble = settings_of(whole).network
        assert ensemble
        self._stored, self._omitted = networks_from_edges(ensemble, whole.variables), omitted
        self._last: dict[Facts, Network | None] = {}

    def of(self, facts: Facts) -> Network | None:
        if facts not in self._stored and facts not in self._last:
            self._last = {facts: self._prepared(facts)}
        return self._stored.get(facts) or self._last[facts]

    def _prepared(self, facts: Facts) -> Network | None:
        try:
            if facts.request.network == FROM_PYTHON:
                raise InputError("it came from Python")
            again = prepared(facts.request)
            if again.facts.fingerprint == facts.fingerprint:
                return again.labelled.network
            cause = f"{facts.request.name} has changed"
        except InputError as error:
            cause = str(error)
        if self._omitted:
            warnings.warn(
                f"{self._omitted}: the result lacks its network, and {cause}", stacklevel=2
            )
        self._omitted = ""
        return None


def _keeps(result: xr.Dataset) -> list[float]:
    return np.ravel(result.coords.get("keep", settings_of(result).keep)).tolist()


def _ensemble(result: xr.Dataset) -> Ensemble:
    networks = settings_of(result).network
    assert networks
    return networks


def _model(result: xr.Dataset) -> dict[str, Any]:
    settings, networks = settings_of(result), _ensemble(result)
    own = {"rule": settings.coupling, "realisations": networks.is_redrawn}
    own |= {"cohort": networks.names[1:] and networks.names}
    return recipe(networks.request) | own | {x: settings.swept[x] for x in ("recovery", "start")}


def check_series(results: Sequence[xr.Dataset]) -> None:
    """Refuse results that differ in more than --keep and their points."""
    keeps = [keep for result in results for keep in _keeps(result)]
    if len(set(keeps)) < len(keeps) or not all(settings_of(x).network for x in results):
        raise InputError(
            "several files must be runs on a network with different values of --keep; "
            "join others with `hpcghca-analysis merge`"
        )
    for lower, higher in pairwise(sorted(results, key=lambda x: settings_of(x).keep[-1])):
        models = _model(lower), _model(higher)
        differing = [name for name in models[0] if models[0][name] != models[1][name]]
        members = zip(*(_ensemble(x).members.values() for x in (lower, higher)), strict=False)
        if differing or not all(_is_thinned(lower, x, higher, y) for x, y in members):
            name = differing[0] if differing else "network"
            raise InputError(f"the files differ in their {name}, and not only in --keep")


def _is_thinned(lower: xr.Dataset, thin: Facts, higher: xr.Dataset, full: Facts) -> bool:
    if thin.origin and full.origin:
        return thin.origin == full.origin
    # Where the origin is unknown, a lower --keep only removes edges.
    omitted = "the files' networks are compared by their names alone"
    both = Networks(lower, omitted).of(thin), Networks(higher, omitted).of(full)
    edges = [x.sources().astype(np.int64) << 32 | x.targets for x in both if x]
    is_within = np.isin(*edges).all() if len(edges) == 2 else thin.request.name == full.request.name
    return bool(is_within) and thin.label_digest == full.label_digest


def along_keep(parts: Sequence[xr.Dataset], results: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join what was found for each of these results."""
    each = (
        part if "keep" in part.dims else part.expand_dims(keep=_keeps(result))
        for part, result in zip(parts, results, strict=True)
    )
    joint = xr.concat(list(each), "keep", join="outer")
    return joint.fillna({"note": "not in this file", "cautions": 0}).sortby("keep")
