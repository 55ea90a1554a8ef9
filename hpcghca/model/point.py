"""One point of a sweep, and the relations between its parameters.

Derived parameters are computed in decimal, so they do not depend on the machine's libm.
"""

import math
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext
from functools import lru_cache

EXACT = Context(prec=60)


@dataclass(frozen=True, slots=True)
class Point:
    length: int
    states: int
    p: float
    q: float
    stimulus: float
    periodic: bool = True

    def __str__(self) -> str:
        length = "auto" if math.isinf(self.length) else self.length
        return f"L={length} n={self.states} p={self.p:g} stimulus={self.stimulus:g}"


@lru_cache(maxsize=1024)
def default_q(p: float) -> float:
    """1 - (1-p)², so that p = 0.6 gives the very 0.84 that a user would type."""
    with localcontext(EXACT):
        typed = Decimal(repr(float(p)))
        return float(typed * (2 - typed))


def stimulus_of_rate(rate_hz: float, tau_ms: float) -> float:
    """λ = 1 - exp(-rτ)."""
    with localcontext(EXACT):
        events = Decimal(repr(rate_hz)) * Decimal(repr(tau_ms)) / 1000
        return float(events if events < 1e-30 else 1 - (-min(events, Decimal(100))).exp())


def events_per_step(stimulus: float) -> Decimal:
    """rτ = -ln(1 - λ): infinite at λ = 1."""
    with localcontext(EXACT):
        return Decimal(stimulus) if stimulus < 1e-30 else -(1 - Decimal(stimulus)).ln()
