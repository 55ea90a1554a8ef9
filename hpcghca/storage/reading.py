"""The one reader of results. A file that NCO or xarray has cut keeps the whole run's settings."""

from pathlib import Path
from typing import Any

import numpy as np

from hpcghca import upgrade
from hpcghca.errors import InputError, naming
from hpcghca.experiments.observable import NODE, OTHER_NODE, Contents, lacks
from hpcghca.experiments.registry import contents_of, from_json, new_results
from hpcghca.experiments.results import Results
from hpcghca.experiments.settings import Settings
from hpcghca.model.planes import packed
from hpcghca.networks.listing import natural_order, ordered
from hpcghca.storage.netcdf import opened
from hpcghca.storage.networks import stored_labels, stored_networks
from hpcghca.storage.writing import attributes

MERGE = "Join the original files with `hpcghca-analysis merge FILE... -o NEW.nc`"


def _held(file: Any, name: str) -> np.ndarray:
    if name not in file.variables:
        raise lacks([name])
    return np.sort(np.ravel(file[name][...]))


def held_settings(file: Any, contents: Contents) -> Settings:
    """The settings of a run of just those of these points and replicas that the file holds."""
    whole, values = contents.settings, dict[str, Any]()
    for setting, name in whole.joinable.items():
        values[setting] = whole.joinable_values(setting)
        if name in contents.coordinates:
            held = _held(file, name)
            values[setting] = tuple(np.intersect1d(values[setting], held).tolist())
            if len(values[setting]) != len(held):
                problem = f"the file was joined or altered: its {name} is not that of its settings"
                raise InputError(f"{problem}. {MERGE}")
    part = whole.with_values([whole], values)
    for observable in contents.observables:
        part = observable.as_held(part, file.variables)
    return part


def check_dimensions(file: Any, contents: Contents) -> None:
    """Refuse a file that was cut along anything but its points and replicas."""
    present = {*file.dimensions, *file.variables} - {NODE, OTHER_NODE}
    present -= {*contents.settings.joinable.values()}
    for name, values, *_, along in contents.coordinates.values():
        if name in present and not (along or np.array_equal(_held(file, name), values)):
            raise lacks([f"a part of the dimension {name}"])
    if NODE in file.variables and file[NODE].shape[:1] != contents.settings.length:
        raise lacks([f"a part of the dimension {NODE}"])


def labels_in_order(file: Any) -> tuple[np.ndarray, np.ndarray]:
    """The labels in order, with the place that each of the file's has among them."""
    held = np.ravel(file[NODE][...])
    is_whole = held.dtype.kind == "i"
    return np.unique(held, return_inverse=True) if is_whole else ordered(held.tolist())


def _rising(file: Any, dimension: str) -> np.ndarray:
    """The places along the dimension that put it in order."""
    if dimension == NODE:
        return np.argsort(labels_in_order(file)[1])
    values = file[dimension][:]
    is_named = dimension == "network"
    return np.argsort(np.array([*map(natural_order, values)], object) if is_named else values)


def in_order(
    file: Any, name: str, dimensions: tuple[str, ...], at: tuple[int, ...] = ()
) -> np.ndarray:
    """The variable's values, with those of these dimensions that it has in order, and rising.

    `at` chooses a place along each of the first dimensions.
    """
    orders = {x: _rising(file, x) for x in file[name].dimensions}
    chosen = {x: orders[x][place] for x, place in zip(dimensions, at, strict=False) if x in orders}
    values = np.asarray(file[name][(*(chosen.get(x, slice(None)) for x in orders), ...)])
    own = [x for x in orders if x not in chosen]
    for axis, order in enumerate(map(orders.__getitem__, own)):
        if (order[1:] < order[:-1]).any():
            values = values.take(order, axis)
    return values.transpose([own.index(x) for x in dimensions if x in own])


def fill(results: Results, file: Any) -> None:
    """Read an open file into new results of its settings."""
    file.set_auto_mask(False)
    settings, tallies = results.settings, results.contents.tallies
    results.streams = set(np.ravel(file.stream_version).tolist())
    later = upgrade.lacking_tallies(file)
    if missing := tallies.keys() - file.variables.keys() - later:
        raise lacks(sorted(missing))
    for name in tallies.keys() & file.variables.keys():
        file[name].set_var_chunk_cache(size=1)
        array, dimensions = results.arrays[name], (*settings.swept, *tallies[name].along)
        if not tallies[name].bits:
            array[:] = in_order(file, name, dimensions).reshape(array.shape)
            continue
        for point, at in enumerate(np.ndindex(*map(len, settings.swept.values()))):
            array[point] = packed(in_order(file, name, dimensions, at), tallies[name].bits)
    if settings.network:
        results.labels, results.networks = stored_labels(file), stored_networks(file)
    repeated = {x.stored_as for x in settings.parameters.values()} | attributes(results).keys()
    results.provenance = {x: file.getncattr(x) for x in file.ncattrs() if x not in repeated}


def _settings_of(file: Any) -> Settings:
    settings = held_settings(file, contents_of(from_json(file.settings)))
    check_dimensions(file, contents_of(settings))
    return settings


def read_settings(path: Path) -> Settings:
    with opened(path) as file, naming(str(path)):
        return _settings_of(file)


def read_results(path: Path) -> Results:
    with opened(path) as file, naming(str(path)):
        fill(results := new_results(_settings_of(file)), file)
    return results
