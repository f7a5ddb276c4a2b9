"""The names of the monthly outputs that the main kernel records."""

from abm.kernel import observing
from scenarios.fields import GROUPS
from scenarios.network import Network
from scenarios.series import ALL, Series


def _place_names(network: Network) -> tuple[list[str], list[str]]:
    """The villages and the patches that have outputs of their own."""
    if network.is_single_site:
        return [], []
    return [each.name for each in network.villages], [each.name for each in network.patches]


def series_of(network: Network) -> list[Series]:
    """The columns of `Simulation.records.values` that the kernel fills."""
    villages, patches = _place_names(network)
    blocks = (
        ([ALL, *villages], (ALL, *GROUPS), observing.PEOPLE_METRICS),
        ([ALL, *patches], (ALL,), observing.SNAIL_METRICS),
        ([ALL, *villages, *patches], (ALL,), observing.FADE_OUT_METRICS),
    )
    return [
        Series(place, group, metric)
        for places, groups, metrics in blocks
        for place in places
        for group in groups
        for metric in metrics
    ]
