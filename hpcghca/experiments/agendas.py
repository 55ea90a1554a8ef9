"""The agenda of any results."""

from hpcghca.experiments.avalanches.agenda import AvalancheAgenda
from hpcghca.experiments.rates.agenda import RateAgenda
from hpcghca.planning.agenda import Agenda
from hpcghca.results.store import Results

AGENDAS: dict[str, type[Agenda]] = {"run": RateAgenda, "avalanches": AvalancheAgenda}


def agenda_of(results: Results, ranks: int) -> Agenda:
    """Points that lack their sizes or batches get them."""
    return AGENDAS[results.settings.command](results, ranks)
