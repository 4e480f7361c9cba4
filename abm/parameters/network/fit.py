"""Which parameters go with a network, and what they come to on it."""

import math

import numpy as np

from abm.parameters.game import objection_to_size
from abm.parameters.network.network import Network, as_matrix, group_of_size, layout_of
from abm.parameters.parameters import Parameters, game_of, rules_of
from abm.parameters.rules import LINEAR, REALISED, ModelRules
from abm.parameters.together import require_weights
from abm.support import checks

_FIXED_BY_THE_NETWORK = ("group_mix", "preferred_sizes")


def as_played(params: Parameters, network: Network | None) -> Parameters:
    """Return parameters whose game has a pool for each size of a network's groups."""
    if network is None or len(network.group_sizes) == 1:
        return params
    return params.replace(group_mix=dict.fromkeys(network.group_sizes, 1))


def rules_on(params: Parameters, network: Network) -> ModelRules:
    """Return the kernels' view. No groups are dealt, so "realised" is the same as "linear"."""
    rules = rules_of(as_played(params, network))
    return rules._replace(selection=LINEAR) if rules.selection == REALISED else rules


def payoff_range(params: Parameters, network: Network | None) -> tuple[float, float]:
    """Return the least and the most that a population's mean score can be."""
    game = game_of(as_played(params, network))
    if network is None or not layout_of(network).sums:
        return game.least, game.greatest
    groups = len(layout_of(network).groups.items) / len(network)
    return groups * game.least, groups * game.greatest


def _check_sums(params: Parameters, network: Network) -> None:
    layout, game = layout_of(network), game_of(as_played(params, network))
    groups = np.diff(layout.groups.starts)
    most, hub = int(groups.max()), checks.shown(layout.nodes[int(groups.argmax())])
    source = f'with scores="sum", the node {hub} has {most} groups, and each'
    if math.isinf(2.0 * most * max(-game.least, game.greatest)):
        raise ValueError(
            f"{source} may give so much that the sum overflows; scale the payoffs down"
        )
    require_weights(params, most * game.least, f"{source} may give it {game.least:g}. That")


def check_fit(params: Parameters, network: Network) -> None:
    """Refuse parameters that cannot be played on this network."""
    layout, largest = layout_of(network), network.group_sizes[-1]
    for name in _FIXED_BY_THE_NETWORK:
        if getattr(params, name):
            raise ValueError(f"{name} does not go with a Network, whose groups are fixed; drop it")
    if params.group_size != largest:
        way_out = f"set group_size={largest}"
        if params.game and objection_to_size(params, largest):
            way_out = "give Game the argument group_size=network.group_sizes"
        if params.group_size == 2:
            way_out += ', or give Network groups="edges" for a game in pairs'
        raise ValueError(
            f"group_size must be the size of the network's largest group, got {params.group_size}, "
            f"but {group_of_size(layout, largest)}; {way_out}"
        )
    for size in network.group_sizes:
        if objection := objection_to_size(params, size):
            raise ValueError(f"{group_of_size(layout, size)}, but {objection}")
    if layout.sums:
        _check_sums(params, network)


def require_one_part(network: Network) -> None:
    """Refuse a graph that one mutant cannot take over."""
    from scipy.sparse.csgraph import connected_components

    layout = layout_of(network)
    count, parts = connected_components(as_matrix(layout.neighbours), directed=False)
    if count > 1:
        first, other = (layout.nodes[each] for each in (0, (parts != parts[0]).argmax()))
        raise ValueError(
            f"one mutant cannot take over a graph of {count:,} separate parts, so its chance is 0: "
            f"no path leads from {checks.shown(first)} to {checks.shown(other)}; give fixation "
            "one connected part"
        )
