"""Result files as xarray datasets. A variable that is too large is read only as it is used."""

import os
import warnings
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any, cast

import numpy as np
import xarray as xr
from xarray.core import indexing

from hpcghca.errors import InputError
from hpcghca.for_analysis.model import GEOMETRIES, REST, Course, Grid, Point
from hpcghca.for_analysis.results import (
    FileName,
    RateSettings,
    Settings,
    axis_coordinate,
    cautions,
    contents_of,
    followed,
    from_json,
    lacks,
    opened,
    partial_path,
    user_path,
)
from hpcghca_analysis.results.subsets import (
    POPULATION,
    check_estimates,
    in_rising_order,
    with_gaps_unfinished,
)

MOST_LOADED, TILE_VALUES = 2**25, 2**22


def _identity(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_ino, path.stat().st_mtime_ns) if path.exists() else None


class _InFile(xr.backends.BackendArray):
    """The file is open only while values are read, as the library's lock demands."""

    def __init__(self, path: Path, name: str, like: xr.Variable) -> None:
        self._path, self._name, self._identity = path, name, _identity(path)
        self.shape, self.dtype = like.shape, like.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        if _identity(self._path) != self._identity:
            raise InputError(f"{self._path} has changed since it was opened; open it again")
        with opened(self._path) as file:
            file.set_auto_mask(False)
            return np.asarray(file[self._name][key], self.dtype)


def loaded(result: xr.Dataset, path: Path) -> xr.Dataset:
    """The open file's dataset in memory, less those variables, which are read as they are used."""
    large = {
        str(name): x
        for name, x in result.variables.items()
        if x.size > MOST_LOADED and x.ndim > 1 and x.dtype.kind in "if"
    }
    for name in result.variables.keys() - large.keys():
        result.variables[name].load()
    for name, variable in large.items():
        later = indexing.LazilyIndexedArray(_InFile(path.absolute(), name, variable))
        result[name] = xr.Variable(variable.dims, later, variable.attrs, variable.encoding)
    return result


Source = FileName | xr.Dataset
Sources = Source | Sequence[Source]
OTHER_COMMANDS = {  # by the command that made a result, where another's is needed
    "run": "firing rates; avalanches come from `hpcghca avalanches`",
    "avalanches": "avalanches: use `hpcghca-analysis avalanches`, or plot --kind avalanches",
}


def open_result(source: Source) -> xr.Dataset:
    """Check a result file, and load it as an xarray dataset.

    Args:
        source: The file's name. While its run is under way, the finished points are loaded.
            A variable of more than 2²⁵ values is read only as far as it is used.

    Example:
        >>> open_result("curve.nc").stationary_rate.dims
        ('length', 'states', 'p', 'stimulus')
    """
    if isinstance(source, xr.Dataset):
        return source
    path = user_path(source)
    target = followed(path)
    if target.name and os.path.lexists(partial := partial_path(target)):
        if os.path.lexists(target):
            warnings.warn(f"{path} may be from an earlier run than {partial}", stacklevel=2)
        else:
            warnings.warn(f"{path} is not finished; reading {partial}", stacklevel=2)
            path = partial
    with opened(path) as file:
        result = xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_timedelta=False)
        result = loaded(result, path)
        _restore_followers(result)
    result.set_close(None)
    for encoding in (result.encoding, *(x.encoding for x in result.variables.values())):
        encoding["source"] = str(path.absolute())  # as xarray notes it
    for variable in (x for x in result.data_vars.values() if x.dtype == object):
        variable.values = variable.values.astype(str)  # xarray decodes characters to objects
    return result


def open_results(sources: Sources) -> list[xr.Dataset]:
    several = sources if isinstance(sources, list | tuple) else [sources]
    if not several:
        raise InputError("there is no file to read")
    return [open_result(source) for source in several]  # type: ignore[arg-type]


def _restore_followers(result: xr.Dataset) -> None:
    """NCO's -v leaves out such coordinates as q, but they follow from the settings."""
    settings = settings_of(result)
    for follower in settings.followers().items() if "settings" in result.attrs else ():
        name, values, _, _, (along,) = axis_coordinate(*follower)
        if name not in result.variables and along in result.coords:
            known = xr.DataArray(list(values), {along: list(settings.swept[along])})
            result.coords[name] = known.sel({along: result[along]})


def check_command(result: xr.Dataset, command: str) -> None:
    if (own := settings_of(result).command) != command:
        raise InputError(f"the file holds {OTHER_COMMANDS[own]}")


def check_raster(result: xr.Dataset) -> None:
    check_command(result, "run")
    if "raster" not in result:
        raise InputError("the file has no raster; run with --raster-cells or --raster-steps")


def open_points(source: Source, needed: Sequence[str], command: str = "run") -> xr.Dataset:
    """Open these variables with each coordinate rising, also one that .sel(p=1) made a scalar."""
    check_command(result := open_result(source), command)
    axes = axes_of(result)
    if missing := [name for name in (*needed, *axes) if name not in result.variables]:
        raise lacks(missing)
    check_estimates(result, list(needed), contents_of(settings_of(result)))
    result = with_gaps_unfinished(in_rising_order(result[list(needed)]))
    dropped = [name for name in axes if name not in result.dims]
    return result.expand_dims(dropped).transpose(*axes, ...)


def settings_of(result: xr.Dataset) -> Settings:
    """The settings of the whole run. A dataset without any holds rates on a chain or lattice."""
    if "settings" in result.attrs:
        return from_json(result.attrs["settings"])
    dimensions, start = int(result.attrs.get("dimensions", 1)), result.attrs.get("start", REST)
    return RateSettings(dimensions=dimensions, start=(start,))


def axes_of(result: xr.Dataset, *but: str) -> tuple[str, ...]:
    return tuple(name for name in settings_of(result).axes if name not in but)


def coupling_of(result: xr.Dataset) -> str:
    return settings_of(result).coupling


def has_course(result: xr.Dataset) -> bool:
    return bool(getattr(settings_of(result), "course", None))


def course_of(result: xr.Dataset) -> Course:
    check_command(result, "run")
    if not (course := cast(RateSettings, settings_of(result)).course):
        raise InputError("the file's stimulus is constant; run with --course")
    return course


def has_stationary_theories(result: xr.Dataset) -> bool:
    """They know a constant stimulus and one kind of node, and give the rate of all nodes."""
    networks = settings_of(result).network
    each = networks.request.populations if networks else ()
    has_traits = any(x.gain != 1 or x.inhibitory or x.quorum > 1 for x in each)
    return not (has_traits or has_course(result) or POPULATION in result.attrs)


def of_population(whole: xr.Dataset, name: str | None) -> xr.Dataset:
    """The result with this population's rates in the place of those of all nodes."""
    if name is None:
        return whole
    open_points(whole, ["stationary_rate"])  # for its checks
    if "population_rate" not in whole:
        raise InputError("--population: the file has no populations; run with --population")
    if name not in (names := np.ravel(whole.population).tolist()):
        raise InputError(f"--population: the file has no {name!r}; it has {', '.join(names)}")
    own = (whole.sel(population=name) if whole.population.ndim else whole).drop_vars(POPULATION)
    ends = product(("firing", "stationary"), ("rate", "rate_stderr"))
    found = {f"{kind}_{end}": own[f"population_{end}"] for kind, end in ends}
    if "population_count" in own:
        found["spike_count"] = own.population_count.sum("measured_bin")
    if "activity_std" in own:  # by which F₀ is judged
        found["activity_std"] = own.activity_std * own.population_rate / own.stationary_rate
    own = own.drop_vars(["phase_rate", "phase_rate_stderr", "phase_shift"], errors="ignore")
    return own.assign(found).assign_attrs({POPULATION: name})


def grid_of(result: xr.Dataset) -> Grid:
    return GEOMETRIES[settings_of(result).dimensions]


def points_of(result: xr.Dataset) -> list[Point]:
    """The points in the order of the axes of `open_points`."""
    axes, settings = axes_of(result), settings_of(result)
    values = product(*(np.ravel(result[name]).tolist() for name in axes))
    return [settings.point_with(**dict(zip(axes, own, strict=True))) for own in values]


def parts_of(result: xr.Dataset, names: Sequence[str]) -> list[xr.Dataset]:
    """The result at each combination of places along these axes, with the last fastest."""
    places = np.ndindex(*(result.sizes[name] for name in names))
    return [result.isel(dict(zip(names, place, strict=True))) for place in places]


def tiles(variable: xr.DataArray) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
    """Its values in order, in pieces that take little memory, each with its place."""
    sides, room = list[int](), TILE_VALUES
    for size in reversed(variable.shape):
        sides.insert(0, min(size, room))
        room //= sides[0]
    starts = (range(0, size, side) for size, side in zip(variable.shape, sides, strict=True))
    for corner in product(*starts):
        spans = tuple(slice(at, at + side) for at, side in zip(corner, sides, strict=True))
        yield spans, variable.variable[spans].values


def nodes_of(result: xr.Dataset, member: str) -> int:
    """A cohort's `length` is that of its largest member."""
    networks = settings_of(result).network
    assert networks
    return networks.members[member].nodes


def model_of(result: xr.Dataset) -> dict[str, Any]:
    """What the theories take beside the states, p and the stimulus."""
    geometry = grid_of(result)
    return {"q": result.q if geometry.has_q else None, "dimensions": geometry.dimensions}


def steps_per_second(result: xr.Dataset) -> float | None:
    """The steps in a second, or None unless the run was given in Hz, and is so shown."""
    given = settings_of(result).options() if "r" in result.coords else {}
    return 1000 / given["tau"] if "rate" in given else None


def precision_of(result: xr.Dataset) -> float:
    """The relative error that was asked for, or 0 for a run with --steps."""
    return float(result.attrs.get("precision", 0))


def way_to_finish(result: xr.Dataset) -> str:
    """Empty unless some of these points are unfinished."""
    flags = np.asarray(result.get("cautions", 0))
    if not (count := np.count_nonzero(flags & cautions.Caution.UNFINISHED)):
        return ""
    is_stopped = any(str(x.encoding.get("source")).endswith(".partial.nc") for x in result.values())
    cure = "continue the run with --resume" if is_stopped else cautions.FINISHING
    return f"{count} of its points are unfinished; {cure}"


def way_to_run_on(result: xr.Dataset) -> str:
    return way_to_finish(result) or f"run on with {cautions.running_on(precision_of(result))}"


def caution_lines(result: xr.Dataset, file: FileName) -> list[str]:
    flags = result.cautions.transpose(*axes_of(result)).values.ravel().tolist()
    stimuli = result.stimulus.values.tolist() if steps_per_second(result) else []
    rates = {stimulus: float(result.r[at]) for at, stimulus in enumerate(stimuli)}
    return cautions.warnings(points_of(result), flags, rates, precision_of(result), file)
