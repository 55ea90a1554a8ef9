"""Which of an input's columns, attributes or variables holds the weights, and which are valid."""

from collections.abc import Callable, Sequence

import numpy as np

from hpcghca.errors import InputError, first_few
from hpcghca.parameters.network import Request

LARGEST_WEIGHT = 1e100  # so that no sum overflows


def listed(names: Sequence[str]) -> str:
    return first_few([repr(name) for name in names], 8) or "none"


def named(wanted: str, names: Sequence[str], flag: str, kind: str) -> str:
    """Find the wanted name. Case matters only where it tells two apart."""
    found = [name for name in names if name == wanted]
    found = found or [name for name in names if name.strip().lower() == wanted.strip().lower()]
    if len(found) != 1:
        problem = "several" if found else "none"
        raise InputError(f"{flag} {wanted} names {problem} of its {kind}s: {listed(names)}")
    return found[0]


def is_weight_name(name: str) -> bool:
    return name.strip().lower() in ("weight", "weights")


def chosen(request: Request, names: Sequence[str], numeric: Sequence[str], kind: str) -> str | None:
    """The one of the `numeric` columns that holds the weights, or None if all edges weigh 1."""
    if request.ignores_weights:
        return None
    if request.weights:
        return named(request.weights, names, "--weights", kind)
    likely = [name for name in names if is_weight_name(name)] or numeric
    if len(likely) > 1:
        raise InputError(
            f"any of the {kind}s {listed(likely)} could hold the weights; "
            "name one with --weights, or pass --weights none"
        )
    return likely[0] if likely else None


def check_finite(weights: np.ndarray, place: Callable[[int], str]) -> None:
    if len(bad := np.flatnonzero(~(np.abs(weights) <= LARGEST_WEIGHT))):
        raise InputError(
            f"{place(int(bad[0]))}: the weight is {weights.flat[bad[0]]}, but must be a number "
            f"within ±{LARGEST_WEIGHT:g}. Where there is no edge, write 0"
        )
