"""What a network can be run on, and what that costs. This file needs no numba."""

import numpy as np

from abm.game.costs import require_game_in_reach
from abm.parameters.network.fit import as_played, check_fit
from abm.parameters.network.network import Network, group_of_size, layout_of
from abm.parameters.parameters import Parameters, game_of

_SECONDS_PER_UPDATE, _SECONDS_PER_SEAT = 1.5e-8, 1e-9


def check_network(params: Parameters, network: Network, engine: str) -> None:
    """Refuse another engine than that of explicit individuals, and a game that does not fit."""
    if engine != "individuals":
        raise ValueError(
            f'engine="{engine}" is only for a well-mixed population, and a Network needs its '
            "individuals; leave out engine"
        )
    check_fit(params, network)
    played = as_played(params, network)
    try:
        require_game_in_reach(played)
    except ValueError as error:
        largest = group_of_size(layout_of(network), params.group_size)
        raise ValueError(f"{largest}, which is too large: {error}") from None


def network_memory(params: Parameters, network: Network) -> int:
    """Return the bytes that one population takes, beside the network itself."""
    groups = len(layout_of(network).members.starts)
    return 40 * len(network) + groups * (5 if game_of(params).has_table else params.group_size + 3)


def row_seconds(params: Parameters, network: Network) -> float:
    """Estimate the cost of scoring everyone. A row costs no more than that."""
    sizes = np.diff(layout_of(network).members.starts).astype(float)
    replayed = params.continuation < 1 and not game_of(params).has_table
    return _SECONDS_PER_SEAT * (2 * len(network) + (sizes * (2 * sizes if replayed else 1)).sum())


def generation_seconds(params: Parameters, network: Network) -> float:
    """Estimate the cost of a mixed generation that is not recorded."""
    layout = layout_of(network)
    degrees, groups = np.diff(layout.neighbours.starts), np.diff(layout.groups.starts)
    # Hubs are rivals more often than others, and have more groups.
    rivals_seats = np.dot(degrees.astype(float), groups) / len(layout.groups.items)
    rivals = rivals_seats / degrees.mean() + 1 if params.selection == "fermi" else rivals_seats
    each = _SECONDS_PER_UPDATE + rivals * row_seconds(params, network) / len(network)
    return 5e-9 + params.replacement * len(network) * each
