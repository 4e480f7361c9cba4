"""What the engines, the chains and the theory can ask of a game, whichever of the two it is.

A `Cascade` is the paper's game. A `Table` lists the scores in every composition of a group, and
serves for errors in play, for any set of strategies and for a user's own game. Each is a named
tuple of arrays, whose folder has a module `game` with a function for every one in this file.

Those that take a game are about one pool, and count strategies from the first that can sit in it.
Their scores are in units of `ModelRules.scale`. A game and its scratch arrays belong to one thread.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from abm.game.cascade import game as cascade
from abm.game.moments import PairMoments
from abm.game.pools import Tally
from abm.game.seats import SeatResults
from abm.game.table import game as table
from abm.parameters.parameters import Parameters, game_of
from abm.support.jit import implemented_in

Game = cascade.Cascade | table.Table
Scratch = Any  # Arrays that only the game understands.
Lineups = Any  # Its record of who is in each of some fixed groups.
_MODULES: dict[type, ModuleType] = {cascade.Cascade: cascade, table.Table: table}


def new_game(params: Parameters) -> Game:
    """Return the game that these parameters describe."""
    return (table if game_of(params).has_table else cascade).new_game(params)


def score_seats(params: Parameters, seats: np.ndarray) -> SeatResults:
    """Play groups of any one size, given the checked positions `seats[group, seat]`."""
    return (cascade if game_of(params).settles else table).score_seats(params, seats)


def score_lone_group(params: Parameters, members: np.ndarray) -> SeatResults:
    """Do the same for one group, without preparing for others."""
    return (cascade if game_of(params).settles else table).score_lone_group(params, members[None])


def with_scores_changed(game: Game, change: Callable[[np.ndarray], np.ndarray]) -> Game:
    """Return the same game with `change` applied to its scores, or in a cascade to its payoffs."""
    return _MODULES[type(game)].with_scores_changed(game, change)


def log_least_score(game: Game) -> float:
    """Return a number that is at most the logarithm of any score above 0."""
    return _MODULES[type(game)].log_least_score(game)


def pair_moments(game: Game, pool: int, states: np.ndarray) -> PairMoments:
    """Return the moments of the scores in one group, at each of the shares `states[t]`."""
    return _MODULES[type(game)].pair_moments(game, pool, np.ascontiguousarray(states, float))


def scratch_to_expect(game: Game) -> Scratch:
    """Allocate what `expect` needs."""
    return _MODULES[type(game)].scratch_to_expect(game)


@implemented_in(_MODULES)
def expect(
    game: Game, scratch: Scratch, pool: int, x: np.ndarray, urn: float | None, scores: np.ndarray
) -> float:
    """Write each strategy's expected score, and return the expected share that cooperates.

    If `urn` is None, `x` holds the shares of an infinite population. If it is 1, `x` holds counts,
    from which co-players are drawn without replacement. Then an absent strategy's score is
    finite, but has no meaning.
    """
    raise NotImplementedError


@implemented_in(_MODULES)
def play_group(game: Game, pool: int, members: np.ndarray, hosts: np.ndarray, tally: Tally) -> None:
    """Play one group, and credit its `hosts`. Those and its `members` are counts by strategy."""
    raise NotImplementedError


def scratch_to_play_seats(game: Game) -> Scratch:
    """Allocate what `play_seats` needs."""
    return _MODULES[type(game)].scratch_to_play_seats(game)


@implemented_in(_MODULES)
def play_seats(game: Game, scratch: Scratch, pool: int, seats: np.ndarray, tally: Tally) -> bool:
    """Play, count and credit full groups, whose strategies lie in `seats` one after another.

    Returns False, having done nothing, if it knows no faster way than `play_group`.
    """
    raise NotImplementedError


def scratch_to_deal(game: Game) -> Scratch:
    """Allocate what `deal` needs."""
    return _MODULES[type(game)].scratch_to_deal(game)


@implemented_in(_MODULES)
def deal(
    game: Game, scratch: Scratch, pool: int, rng: np.ndarray, waiting: np.ndarray, tally: Tally
) -> None:
    """Deal the counts `waiting` into full groups at random, and credit them. This uses them up."""
    raise NotImplementedError


def new_lineups(game: Game, pools: np.ndarray) -> Lineups:
    """Allocate a fixed group for each entry of `pools`. Every pool must admit all strategies."""
    return _MODULES[type(game)].new_lineups(game, pools)


@implemented_in(_MODULES)
def fill_groups(game: Game, lineups: Lineups, strategy: int) -> None:
    """Give one strategy to all members of all fixed groups."""
    raise NotImplementedError


@implemented_in(_MODULES)
def swap_member(game: Game, lineups: Lineups, group: int, old: int, new: int) -> None:
    """Give the strategy `new` to one of a fixed group's members who have `old`."""
    raise NotImplementedError


@implemented_in(_MODULES)
def member_results(game: Game, lineups: Lineups, group: int, strategy: int) -> tuple[float, float]:
    """Return the score and the cooperation of a member of a fixed group, given its strategy."""
    raise NotImplementedError
