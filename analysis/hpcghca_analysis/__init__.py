"""Theory, estimates and pictures for hpcghca's results. Loads neither MPI nor numba.

The names below are the public interface; all submodules are private.
"""

from hpcghca.errors import HpcghcaError, InputError
from hpcghca.version import __version__
from hpcghca_analysis import backend  # noqa: F401  It must precede matplotlib.
from hpcghca_analysis.measured.hill import fit_hill
from hpcghca_analysis.measured.report import fit
from hpcghca_analysis.media import compare, simulation_range
from hpcghca_analysis.networks.description import network
from hpcghca_analysis.networks.transition import transition
from hpcghca_analysis.paper.reproduction import figures
from hpcghca_analysis.plots.drawing import plot
from hpcghca_analysis.response.curves import response_exponent, theory
from hpcghca_analysis.response.dynamics import dynamics
from hpcghca_analysis.response.ranges import theory_range
from hpcghca_analysis.results.merging import merge
from hpcghca_analysis.results.opening import open_result
from hpcghca_analysis.results.spike_table import spikes
from hpcghca_analysis.solvers.approximations import (
    mean_field_evolution,
    mean_field_stimulus,
    pair_evolution,
)
from hpcghca_analysis.solvers.laws import (
    crossover_stimulus,
    finite_size_law,
    linear_law,
    ring_law,
    square_root_law,
    uncoupled,
    uncoupled_range,
)
from hpcghca_analysis.spreading.report import avalanches

__all__ = [
    "HpcghcaError",
    "InputError",
    "__version__",
    "avalanches",
    "compare",
    "crossover_stimulus",
    "dynamics",
    "figures",
    "finite_size_law",
    "fit",
    "fit_hill",
    "linear_law",
    "mean_field_evolution",
    "mean_field_stimulus",
    "merge",
    "network",
    "open_result",
    "pair_evolution",
    "plot",
    "response_exponent",
    "ring_law",
    "simulation_range",
    "spikes",
    "square_root_law",
    "theory",
    "theory_range",
    "transition",
    "uncoupled",
    "uncoupled_range",
]
