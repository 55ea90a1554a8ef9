"""The theories at the points of a network's result."""

import warnings

import numpy as np
import xarray as xr

from hpcghca.model.network import Network
from hpcghca.observables.declaration import RATE
from hpcghca_analysis.networks.mean_fields import MeanFields
from hpcghca_analysis.reading import axes_of, points_of, settings_of

THEORIES = {
    "mean_field": "firing rate in the mean field of each node",
    "non_backtracking": "the same, where no spike returns along its edge",
}
# Edges times points. A million take about a second, and `THRESHOLD_COST` times that by its rule.
MOST_WORK, MOST_WORK_IN_PASSING = 3e8, 3e7
THRESHOLD_COST = 25


def _obstacle(network: Network, work: float, most: float) -> str:
    if (network.all_weights() < 0).any():
        return "they do not take negative weights"
    if work > most:
        return (
            f"edges times points come to {work:.2g}, and the limit is {most:.0e}; "
            "choose fewer points" + ", or use compare" * (work <= MOST_WORK)
        )
    return ""


def theories(result: xr.Dataset, network: Network | None, most: float = MOST_WORK) -> xr.Dataset:
    """The theories' rates over the axes of `open_points`; NaN, with a warning, where they fail."""
    axes, points = axes_of(result), points_of(result)
    rates = np.full((len(THEORIES), len(points)), np.nan)
    cost = THRESHOLD_COST if settings_of(result).threshold else 1
    if network and (obstacle := _obstacle(network, cost * network.edges * len(points), most)):
        warnings.warn(f"the theories are left out: {obstacle}", stacklevel=2)
    elif network:
        fields = MeanFields(network)
        for at in reversed(range(len(points))):  # from strong stimuli, which converge quickly
            rates[:, at] = fields.plain(points[at]), fields.non_backtracking(points[at])
        if np.isnan(rates).any():
            warnings.warn("a theory is nan where it did not converge", stacklevel=2)
    shape = [result.sizes[name] for name in axes]
    variables = {
        name: (axes, values.reshape(shape), {"units": RATE, "long_name": long_name})
        for (name, long_name), values in zip(THEORIES.items(), rates, strict=True)
    }
    return xr.Dataset(variables, {name: result[name] for name in axes})
