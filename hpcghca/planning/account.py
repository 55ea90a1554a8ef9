"""What a run and its forecast say at the start: how networks were read, and warnings."""

from hpcghca.networks import suspicions
from hpcghca.results.layout import Layout
from hpcghca.settings.sweep import Settings
from hpcghca.statistics.variances import LEAST_FREEDOM

MOST_ACCOUNTS = 3
ONE_NETWORK = (
    "the errors hold for this one drawn network alone, and other draws may differ by far more; "
    "for errors over networks, use --realisations"
)


def _shares_a_draw(settings: Settings) -> bool:
    networks = settings.network
    return bool(networks and not networks.is_redrawn and any(x.is_drawn for x in networks.all))


def _has_replicas(settings: Settings) -> bool:
    return bool(settings.options().get("replicas", 1) > 1)


def account(settings: Settings) -> list[str]:
    if not (networks := settings.network):
        return []
    shown = list(networks.members.items())[:MOST_ACCOUNTS]
    lines = [facts.account(name if networks.is_cohort else "") for name, facts in shown]
    if rest := len(networks.all) - len(shown):
        counts = sorted(x.edges // (1 + x.is_undirected) for x in networks.all)
        span = " to ".join(dict.fromkeys(f"{x:,}" for x in (counts[0], counts[-1])))
        lines.append(f"network: {rest:,} more; all have {span} edges")
    return lines + [f"network: {ONE_NETWORK}"] * (
        _shares_a_draw(settings) > _has_replicas(settings)
    )


def warnings(layout: Layout) -> list[str]:
    settings, found = layout.settings, []
    if networks := settings.network:
        found += suspicions.of_run(networks, settings.threshold)
        found += [f"{ONE_NETWORK} instead"] * (_shares_a_draw(settings) and _has_replicas(settings))
        if networks.is_redrawn and not any(x.is_drawn for x in networks.all):
            found.append("nothing in this network is drawn, so all realisations are the same")
        if networks.is_redrawn and len(settings.realisations) <= (few := LEAST_FREEDOM["replicas"]):
            found.append(f"errors over networks need {few + 1} realisations, here or after a merge")
    return found + [x for each in layout.observables for x in (each.omission, each.doubt) if x]
