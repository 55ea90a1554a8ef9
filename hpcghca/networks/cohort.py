"""From a request to its listing, and from --cohort to a request for each member."""

import glob
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from hpcghca.errors import InputError, naming
from hpcghca.inputs.network import NetworkOptions
from hpcghca.networks import families
from hpcghca.networks.ensemble import check_count
from hpcghca.networks.formats.sources import listing_of_object, member_of, reading_file
from hpcghca.networks.formats.tables import Attempt
from hpcghca.networks.listing import Listing, Stack, natural_order, refusing
from hpcghca.system.files import user_path


def is_family(spec: Any) -> bool:
    """A file of that name comes first."""
    is_text = isinstance(spec, str)
    return is_text and bool(families.family_of(spec)) and not os.path.lexists(user_path(spec))


class Lister(ExitStack):
    """A reader that keeps the last stack open, so that a cohort in one file is read once."""

    def __init__(self, heed: Callable[[], None] = lambda: None, takes_stacks: bool = False) -> None:
        """While a long file is read, `heed` is called, and may raise."""
        super().__init__()
        self.heed, self.takes_stacks = heed, takes_stacks
        self._spec: Any = None
        self._stack: Stack = {}
        self.read_ahead: Callable[[NetworkOptions], Listing | None] = lambda _: None

    def stack_in(self, request: NetworkOptions) -> list[str]:
        """Read the input, and return its members' names if it is a stack and none was named."""
        if is_family(request.network):
            return []
        self.close()
        self._spec, found = request.network, self._read(request)
        if isinstance(found, Listing):
            self._stack = {request.sheet or "": lambda: found}
        else:
            self._stack = found
        return [] if (request.sheet or "") in self._stack else list(self._stack)

    def listing(self, request: NetworkOptions) -> Listing:
        if is_family(spec := request.network):
            if request.columns:
                raise InputError("--columns: a family is no edge list")
            if request.names_weights:
                problem = f"--weights {request.weights} is neither none, uniform nor exponential"
                raise InputError(problem)
            return families.listing_of_family(spec, request.network_seed)
        is_open = (
            spec == self._spec if type(spec) is type(self._spec) is str else spec is self._spec
        )
        if not (is_open and (request.sheet or "") in self._stack) and self.stack_in(request):
            raise InputError(f"it holds a stack, but no matrix {request.sheet or 'alone'}")
        return member_of(self._stack, request.sheet or "")

    def _read(self, request: NetworkOptions) -> Listing | Stack:
        if request.density and request.ignores_weights:  # they tell the strongest edges first
            request = replace(request, weights=None)
        if listing := self.read_ahead(request):
            return listing
        attempt = Attempt(request, self.heed, takes_stacks=self.takes_stacks)
        if not isinstance(request.network, str):
            return listing_of_object(attempt)
        if not os.path.lexists(path := user_path(request.network)):
            raise InputError(f"there is no such file, and the families are {families.USAGE}")
        return self.enter_context(reading_file(path, attempt))


def inputs_of(cohort: Any) -> dict[str, Any]:
    """The files, families and objects by their names, before any is read."""
    if isinstance(cohort, Mapping):
        return dict(cohort)
    found: dict[str, Any] = {}
    for at, given in enumerate(cohort):
        if isinstance(given, str):
            with naming(f"--cohort {given}"):
                found |= {name: name for name in _matches(given)}
        else:
            found[str(at)] = given
        check_count(len(found))
    return found


def _matches(pattern: str) -> list[str]:
    path = user_path(pattern)
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"it is a folder; name its files, as in '{path / '*'}'")
    if is_family(pattern):
        parts = [part.strip() for part in pattern.split(",")]
        return parts if all(map(families.family_of, parts)) else [pattern]
    names = [str(path)] if os.path.lexists(path) else glob.glob(str(path), recursive=True)  # noqa: PTH207
    if files := [name for name in names if not os.path.isdir(name)]:  # noqa: PTH112
        return sorted(files, key=natural_order)
    raise InputError(f"no file fits it, and the families are {families.USAGE}")


def members(
    inputs: Mapping[str, Any], shared: NetworkOptions, lister: Lister
) -> Iterator[tuple[str, NetworkOptions]]:
    """Each is read as its turn comes. A stack gives a member for each of its matrices."""
    taken = set()
    for name, given in inputs.items():
        request = replace(shared, network=given)
        with refusing(f"--cohort {name}"):
            sheets = lister.stack_in(request)
        check_count(len(sheets))
        own = {name: request} if not sheets else {}
        if request.names_weights:  # which has named the stack
            request = replace(request, weights=None)
        for at, sheet in enumerate(sheets):
            is_alone = len(inputs) == 1 and name == "0" and not isinstance(given, str)
            joint = "" if sheet.startswith("[") else ":"
            full = str(at) if is_alone else name + joint + sheet
            own[full] = replace(request, sheet=sheet)
        for full, member in own.items():
            shown = "".join(letter if letter.isprintable() else "?" for letter in full).strip()
            if shown in taken or not shown:
                raise InputError(f"--cohort: each member needs a name of its own, unlike {shown!r}")
            taken.add(shown)
            yield shown, member
