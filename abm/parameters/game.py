"""The one description of the game that some parameters ask for.

Other code reads from it what the game can do, and does not work out which game it is.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from abm.parameters.own_game.game import payoff_range, sizes_of
from abm.parameters.payoffs import payoffs_in
from abm.parameters.strategies import Choice, MemoryOne, Strategy

if TYPE_CHECKING:
    from abm.parameters.parameters import Parameters

# The parameters that can change a group's scores, given its members.
GAME_PARAMETERS = ("temptation", "punishment", "payoffs", "continuation", "error_rate", "game")


class PoolPlayers(NamedTuple):
    """The size of a pool's groups, and the strategies that can sit in them."""

    size: int
    strategies: tuple[Choice, ...]
    are_own: bool = False  # They are the names in a `Game`, which has their scores already.


class GameDescription(NamedTuple):
    """Who can play, what they can score, and what can be asked of the game."""

    pools: tuple[PoolPlayers, ...]
    levels: tuple[int | None, ...]  # Each strategy's trigger level, if it is a trigger.
    by_level: bool  # The strategies are s0..sn in that order, so that positions are levels.
    least: float  # No score is below this,
    greatest: float  # or above this.
    lone_score: float  # That of an individual without a group.
    has_table: bool  # Its scores are listed for every composition of a group.
    settles: bool  # All strategies are triggers and none errs, so every game comes to rest.
    classes: tuple[int, ...]  # Strategies with the same number are neutral to each other.
    beyond_paper: str  # The parameter that makes it another game than the paper's, if any.


def _players(size: int, strategies: tuple[Strategy, ...]) -> PoolPlayers:
    admitted = [each.rule for each in strategies if each.preferred_size in (None, size)]
    return PoolPlayers(size, tuple(admitted))


def _beyond_paper(params: "Parameters", by_level: bool) -> str:
    if params.error_rate:
        return "error_rate"
    if params.preferred_sizes:
        return "preferred_sizes"
    return "" if by_level else "strategies"


def objection_to_size(params: "Parameters", size: int) -> str:
    """Say why the game cannot be played in a group of `size`, from 1 to n, or return nothing."""
    n = params.group_size
    if params.game:
        sizes = sizes_of(params.game)
        listed = " or ".join(map(str, sizes))
        objection = f"the game is for groups of {listed}; give Game a group_size with each size"
        return "" if size in sizes else objection
    if size in (1, n):
        return ""
    if params.payoffs:
        return f"payoffs are for groups of {n}; temptation and punishment serve any size"
    for each in params.strategies or ():
        if isinstance(each, MemoryOne):
            return f"{each.name} is for groups of {n}; the named strategies serve any size"
    return ""


def _describe_own(params: "Parameters", sizes: tuple[int, ...]) -> GameDescription:
    least, greatest = payoff_range(params.game, sizes)
    kinds = len(params.labels)
    return GameDescription(
        pools=tuple(PoolPlayers(size, params.labels, are_own=True) for size in sizes),
        levels=(None,) * kinds,
        by_level=False,
        least=least,
        greatest=greatest,
        lone_score=least,  # Nobody is alone in such a game.
        has_table=True,
        settles=False,
        classes=tuple(range(kinds)),
        beyond_paper="game",
    )


def describe_game(
    params: "Parameters", strategies: tuple[Strategy, ...], sizes: tuple[int, ...]
) -> GameDescription:
    """Describe the game among `strategies`, in groups of the rising `sizes`."""
    if params.game:
        return _describe_own(params, sizes)
    levels = tuple(each.level for each in strategies)
    by_level = params.labels == tuple(f"s{level}" for level in range(params.group_size + 1))
    beyond_paper = _beyond_paper(params, by_level)
    payoffs = np.hstack([payoffs_in(params, size) for size in sizes])
    classes = np.arange(len(strategies))
    if not beyond_paper:
        # Two levels below a group's size cooperate throughout, and two others never do. So a
        # level's class is the number of group sizes in which it defects from the start.
        classes = np.searchsorted(sizes, classes, side="right")
    return GameDescription(
        pools=tuple(_players(size, strategies) for size in sizes),
        levels=levels,
        by_level=by_level,
        least=float(payoffs.min()),
        greatest=float(payoffs.max()),
        lone_score=float(payoffs[1, 0]),
        has_table=beyond_paper in ("error_rate", "strategies"),
        settles=params.error_rate == 0 and None not in levels,
        classes=tuple(classes.tolist()),
        beyond_paper=beyond_paper,
    )
