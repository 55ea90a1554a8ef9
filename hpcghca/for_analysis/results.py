"""Settings, estimates and files."""

from hpcghca import upgrade
from hpcghca.estimates import cautions
from hpcghca.estimates.avalanches import GROUPS, mean_size_note
from hpcghca.estimates.cautions import TOO_SHORT, UNSETTLED, Caution, names
from hpcghca.estimates.means import widening_for
from hpcghca.estimates.variances import LEAST_FREEDOM
from hpcghca.estimates.verdict import Estimate
from hpcghca.experiments.avalanches.observables import GROUP, PREFIX, AvalancheRealisations
from hpcghca.experiments.observable import (
    NODE,
    OTHER_NODE,
    RATE,
    Contents,
    axis_coordinate,
    described,
    lacks,
)
from hpcghca.experiments.rates.settings import RateSettings, stimuli_of_rates
from hpcghca.experiments.registry import contents_of, from_json, new_results
from hpcghca.experiments.results import Results, absorb, loss_by_joining
from hpcghca.experiments.settings import NO_Q, Settings
from hpcghca.storage.checkpoint import Folder
from hpcghca.storage.netcdf import opened, partial_path
from hpcghca.storage.networks import labels_from, networks_from_edges
from hpcghca.storage.reading import MERGE, read_results, read_settings
from hpcghca.storage.writing import write_results
from hpcghca.system.files import FileName, check_output, followed, replacing, user_path
from hpcghca.system.printing import Row, as_csv, as_text, for_people, narrowed, short_names
