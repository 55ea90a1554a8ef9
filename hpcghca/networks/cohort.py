"""From a request to its listing, and from --cohort to a request for each member."""

import glob
import os
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from hpcghca.errors import InputError, naming
from hpcghca.inputs.cells import advice
from hpcghca.inputs.network import NetworkOptions
from hpcghca.networks import families
from hpcghca.networks.ensemble import check_count
from hpcghca.networks.formats.members import Attempt, pattern_of
from hpcghca.networks.formats.sources import listing_of_object, member_of, reading_file
from hpcghca.networks.listing import Listing, Stack, listed, natural_order, refusing
from hpcghca.system.files import followed, user_path


def is_family(spec: Any) -> bool:
    """A file of that name comes first."""
    is_text = isinstance(spec, str)
    return is_text and bool(families.family_of(spec)) and not os.path.lexists(user_path(spec))


class Lister(ExitStack):
    """A reader that keeps the last stack open, so that a cohort in one file is read once."""

    def __init__(self, cohort_inputs: int = 0) -> None:
        super().__init__()
        self.cohort_inputs = cohort_inputs
        self._spec: Any = None
        self._stack: Stack = {}
        self.read_ahead: Callable[[NetworkOptions], Listing | None] = lambda _: None

    def stack_in(self, request: NetworkOptions) -> list[str]:
        """Read the input, and return its members' names if it holds several."""
        if is_family(request.network):
            return []
        self.close()
        self._stack = {}
        self._spec, found = request.network, self._read(request)
        self._stack = {request.part: lambda: found} if isinstance(found, Listing) else found
        return [] if isinstance(found, Listing) else list(found)

    def listing(self, request: NetworkOptions) -> Listing:
        if is_family(spec := request.network):
            if request.columns:
                raise InputError("--columns: a family is no edge list")
            if request.names_weights:
                problem = f"--weights {request.weights} is neither none, uniform nor exponential"
                raise InputError(problem)
            listing = families.listing_of_family(spec, request.network_seed)
            return replace(listing, weights=None) if request.ignores_weights else listing
        if self.cohort_inputs and request.part and not self._holds(request):
            with suppress(InputError):  # the file's other members may follow
                self.stack_in(_with_part(request, _all_like(request)))
        if not self._holds(request):
            self.stack_in(request)
        if request.part not in self._stack:
            raise InputError(f"it holds several members, but not {request.part or 'one alone'}")
        return member_of(self._stack, request.part)

    def _holds(self, request: NetworkOptions) -> bool:
        spec, last = request.network, self._spec
        is_open = spec == last if type(spec) is type(last) is str else spec is last
        return is_open and request.part in self._stack

    def _read(self, request: NetworkOptions) -> Listing | Stack:
        if request.density and request.ignores_weights:  # they tell the strongest edges first
            request = replace(request, weights=None)
        if listing := self.read_ahead(request):
            return listing
        attempt = Attempt(request, cohort_inputs=self.cohort_inputs)
        if not isinstance(request.network, str):
            return listing_of_object(attempt)
        if not os.path.lexists(path := user_path(request.network)):
            raise InputError(f"there is no such file, and the families are {families.USAGE}")
        return self.enter_context(reading_file(path, attempt))


def _with_part(request: NetworkOptions, part: str) -> NetworkOptions:
    return replace(request, split=part) if request.splits else replace(request, sheet=part)


def _all_like(request: NetworkOptions) -> str:
    return request.part.partition("=")[0] if request.splits else pattern_of(request.part)


def inputs_of(cohort: Any, output: Path) -> tuple[dict[str, Any], list[str]]:
    """The files, families and objects by their names; and the paths that patterns passed over."""
    if isinstance(cohort, Mapping):
        return dict(cohort), []
    found, passed = dict[str, Any](), list[str]()
    for at, given in enumerate(cohort):
        if isinstance(given, str):
            with naming(f"--cohort {given}"):
                found |= {name: name for name in _matches(given, followed(output), passed)}
        else:
            found[str(at)] = given
        check_count(len(found))
    return found, [name for name in passed if name not in found]


def _matches(pattern: str, output: Path, passed: list[str]) -> list[str]:
    path, files = user_path(pattern), []
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"it is a folder; name its files, as in '{path / '*'}'")
    if is_family(pattern):
        parts = [part.strip() for part in pattern.split(",")]
        return parts if all(map(families.family_of, parts)) else [pattern]
    if os.path.lexists(path):
        return [str(path)]
    try:
        for each in _reached(Path(), path.parts, passed, lambda x: _is_own_work(x, output)):
            if each.is_dir():
                passed.append(f"{each}/")
            elif each.exists() and not each.is_file():
                raise InputError(f"{each} is no plain file")
            else:
                files.append(str(each))
    except OSError as error:
        raise InputError(f"cannot look into {error.filename}: {error.strerror}") from None
    if not files:
        raise InputError(f"no file fits it, and the families are {families.USAGE}")
    return sorted(files, key=natural_order)


def _is_own_work(path: Path, output: Path) -> bool:
    """The output itself counts only if it is a result: a member may never be taken for it."""
    target, stem = followed(path), output.name.removesuffix(".nc")
    names = f"{output.name}.checkpoint", f"{output.name}.lock", f"{stem}.partial.nc", output.name
    if target.name not in names or target.parent.resolve() != output.parent.resolve():
        return False
    if target.name != output.name or not target.is_file():
        return True
    with target.open("rb") as file:
        return file.read(4) == b"\x89HDF"


def _reached(
    folder: Path, parts: tuple[str, ...], passed: list[str], is_skipped: Callable[[Path], bool]
) -> Iterator[Path]:
    """What a pattern reaches. Unlike `glob`, it fails where it may not look."""
    if not parts:
        yield folder
        return
    try:
        (folder / parts[0]).lstat()
        yield from _reached(folder / parts[0], parts[1:], passed, is_skipped)  # brackets and all
        return
    except (FileNotFoundError, NotADirectoryError):
        if not (folder.is_dir() and glob.has_magic(parts[0])):
            return
    part, rest = parts[0], parts[1:]
    entries = [x for x in folder.iterdir() if x.name[0] != "." or part[0] == "."]
    if part == "**":
        yield from _reached(folder, rest or ("*",), [], is_skipped)
        for entry in (x for x in entries if x.is_dir() and not is_skipped(x)):
            if not folder.resolve().is_relative_to(entry.resolve()):  # a link may lead back up
                yield from _reached(entry, parts, passed, is_skipped)
        return
    for entry in (x for x in entries if fnmatchcase(x.name.lower(), part.lower())):
        if is_skipped(entry):
            continue
        fits = fnmatchcase(entry.name, part)
        found = list(_reached(entry, rest, passed, is_skipped)) if fits else []
        if not found and not (rest and entry.is_file()):
            passed.append(str(entry))
        yield from found


def members(
    inputs: Mapping[str, Any], shared: NetworkOptions, lister: Lister
) -> Iterator[tuple[str, NetworkOptions]]:
    """Each is read as its turn comes. A stack gives a member for each of its matrices."""
    taken, stacks = set(), list[list[str]]()
    for name, given in inputs.items():
        request = replace(shared, network=given)
        with refusing(f"--cohort {name}"):
            parts = lister.stack_in(request)
            stacks += [parts] if parts[1:] else []
            if stacks[1:] and not (shared.splits or "*" in shared.part or "," in shared.part):
                raise _stacks_in_doubt(*stacks)
        check_count(len(parts))
        own = {} if parts else {name: request}
        is_alone = len(inputs) == 1 and name == "0" and not isinstance(given, str)
        for at, member in enumerate(_with_part(request, part) for part in parts):
            if is_alone:
                own[member.label if member.splits else str(at)] = member
            else:
                own[member_name(name, member.label)] = member
        for full, member in own.items():
            shown = "".join(letter if letter.isprintable() else "?" for letter in full).strip()
            if shown in taken or not shown:
                raise InputError(f"--cohort: each member needs a name of its own, unlike {shown!r}")
            taken.add(shown)
            yield shown, member


def member_name(file: str, part: str) -> str:
    return file + part if part[:1] in ("", "[") else f"{file}:{part}"


def _stacks_in_doubt(first: list[str], second: list[str]) -> InputError:
    pattern, *others = dict.fromkeys(map(pattern_of, first + second))
    ways = [*[x for x in first if x in second][:1], "*" if others else pattern]
    return InputError(
        f"it holds the matrices {listed(second, 4)}, and an earlier file holds several too. They "
        "may be measures of one subject, of which --sheet takes one from each file; or subjects, "
        f"which * takes all{advice(shlex.join(['--sheet', way]) for way in ways)}"
    )
