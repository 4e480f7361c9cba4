"""How arguments, tables and messages name the strategies. There are K = len(params.labels)."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from abm.parameters.own_game.game import counts_only_the_first
from abm.parameters.parameters import Parameters, game_of, preferences_of, strategies_of
from abm.parameters.strategies import find_strategy


def position_of(params: Parameters, name: str, value: Any) -> int:
    """Return the place in `params.labels` of a label or a trigger level. `name` is for errors."""
    return find_strategy(name, value, strategies_of(params))


def result_name(params: Parameters, position: int) -> int | str:
    """Return how a result names a strategy: by its level in the default set, else by its label."""
    return int(position) if game_of(params).by_level else params.labels[position]


def share_columns(params: Parameters) -> list[str]:
    """Return the column of each strategy's share: x3 for a trigger, x_WSLS or x_s3of4 otherwise."""
    columns = []
    for strategy in strategies_of(params):
        if strategy.level is None or strategy.preferred_size:
            columns.append(f"x_{strategy.label}")
        else:
            columns.append(f"x{strategy.level}")
    return columns


def named_shares(params: Parameters, shares: Iterable[float]) -> dict[str, float]:
    """Return the shares by their columns' names."""
    return dict(zip(share_columns(params), shares, strict=True))


def size_columns(params: Parameters) -> list[str]:
    """Return the columns of each preferred size's share and of the mean size, if there are any."""
    if not params.preferred_sizes:
        return []
    return [*(f"size{size}" for size in params.preferred_sizes), "mean_size"]


def size_weights(params: Parameters) -> np.ndarray:
    """Return the matrix [strategy, column] that turns shares into the values of `size_columns`."""
    if not params.preferred_sizes:
        return np.zeros((len(params.labels), 0))
    preferred = preferences_of(params)
    return np.column_stack([preferred[:, None] == params.preferred_sizes, preferred]).astype(float)


def size_shares(params: Parameters, shares: np.ndarray) -> dict[str, Any]:
    """Return `size_columns` with their values, given `shares[strategy]` or `[row, strategy]`."""
    by_strategy = np.asarray(shares).T
    # A matrix product would round one row otherwise than the same row in a table.
    return {
        name: sum(weight * share for weight, share in zip(weights, by_strategy, strict=True))
        for name, weights in zip(size_columns(params), size_weights(params).T, strict=True)
    }


def shares_text(params: Parameters, shares: Iterable[float], most: int = 4) -> str:
    """List the commonest strategies, such as "s6 0.859, s2 0.116"."""
    ranked = sorted(zip(params.labels, shares, strict=True), key=lambda item: -item[1])[:most]
    return ", ".join(f"{label} {share:.3f}" for label, share in ranked if share >= 0.0005)


def cooperation_note(params: Parameters) -> str:
    """Say what cooperation means, in a user's game that may not have defined it."""
    if params.game and counts_only_the_first(params.game):
        return f"cooperation is the share of {params.labels[0]}"
    return ""


def sizes_text(params: Parameters, shares: np.ndarray) -> str:
    """Give the mean size and each preferred size's share, or nothing if sizes do not evolve."""
    if not params.preferred_sizes:
        return ""
    *by_size, mean = size_shares(params, shares).values()
    pairs = zip(params.preferred_sizes, by_size, strict=True)
    return f"mean {mean:.3g}; " + ", ".join(f"size {size} {share:.3f}" for size, share in pairs)


def require_papers_game(params: Parameters, what: str) -> None:
    """Refuse any other game than the paper's, for `what` that knows no other."""
    if name := game_of(params).beyond_paper:
        raise ValueError(
            f"{what} is about the paper's game, with all trigger levels, no errors and one group "
            f"size; leave out {name}, or use long_run(), which takes any game"
        )


def require_several_strategies(params: Parameters, what: str) -> None:
    """Refuse a set of one strategy, in which nothing can evolve."""
    if len(params.labels) < 2:
        raise ValueError(
            f"{what} needs at least two strategies, but there is only {params.labels[0]}"
        )
