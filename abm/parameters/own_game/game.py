"""`Game`, which holds a user's own payoffs as tables."""

import dataclasses
import functools
import hashlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from abm.parameters.own_game import tables, text
from abm.parameters.own_game.tables import Names, Sizes
from abm.parameters.strategies import (
    MAX_GROUP_SIZE,
    MAX_STRATEGIES,
    RESERVED_WORDS,
    check_name,
    checked_sizes,
    refuse_repeats,
)
from abm.support import checks
from abm.support.compositions import composition_count, compositions

MOST_TABLE_BYTES = 500e6
BYTES_PER_ENTRY = 21  # A node of the engines' table has a count, a link and two floats a strategy.
PAIRS = (2,)


class Game:
    """A game of your own: any strategies, and what each gets in any group.

    Give it to `Parameters` as `game`. It is tabulated when it is made, and keeps no function. So it
    cannot be changed, compares by value and can be stored. `play` shows what a group's members get,
    and `str(game)` is a text that `Parameters`, commands and specs take in its place.

    Args:
        strategies: The names of its K strategies, 2 to 255 identifiers.
        payoffs: A K × K matrix of what the row gets against the column; in a larger group, each
            gets its mean against the others. Or a function that takes an array of how many of each
            strategy the whole group has, and returns what one of each gets. What it returns for an
            absent strategy is not used.
        group_size: The number of players, or a list of them for a `group_mix` or a `Network`.
        cooperation: How much each strategy adds to the measure `cooperation`, from 0 to 1: K
            numbers, or a function like that of `payoffs`. By default only the first one counts.

    Attributes:
        strategies: The names, as a tuple.
        group_size: The size, or a tuple of the rising sizes.

    Raises:
        ValueError: If a value is out of range, or the table would be too large. Also if a function
            raises an error, or does not give K finite numbers; the message names the group.
        TypeError: If an argument, or what a function returns, is of the wrong kind.

    Example:
        >>> def hunt(counts):
        ...     return [4 if counts[0] >= 2 else 0, 1]
        >>> game = Game(["Stag", "Hare"], hunt, group_size=3)
        >>> play(Parameters(game=game), ["Stag", "Stag", "Hare"]).scores.tolist()
        [4.0, 4.0, 1.0]
    """

    strategies: Names
    group_size: int | Sizes
    _sizes: Sizes
    _payoffs: np.ndarray
    _cooperation: np.ndarray
    _digest: str

    def __init__(
        self,
        strategies: Iterable[str],
        payoffs: Any,
        group_size: int | Iterable[int] = 2,
        cooperation: Iterable[float] | Callable[[np.ndarray], Any] | None = None,
    ) -> None:
        names, sizes = _checked_players(strategies, group_size)
        rates = _cooperation_table(cooperation, names, sizes)
        self._keep(names, sizes, _payoff_table(payoffs, names, sizes), rates)

    def _keep(self, names: Names, sizes: Sizes, payoffs: np.ndarray, rates: np.ndarray) -> None:
        content = repr((names, sizes)).encode() + payoffs.tobytes() + rates.tobytes()
        vars(self).update(
            strategies=names,
            group_size=sizes if len(sizes) > 1 else sizes[0],
            _sizes=sizes,
            _payoffs=payoffs,
            _cooperation=rates,
            _digest=hashlib.sha256(content).hexdigest(),
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise dataclasses.FrozenInstanceError(f"a Game's {name} cannot be assigned; make another")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Game) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __str__(self) -> str:
        return _as_text(self)

    def __repr__(self) -> str:
        return f"<Game {text.in_brief(str(self))}>"


def _checked_players(strategies: Any, group_size: Any) -> tuple[Names, Sizes]:
    """Check the names and the sizes, and refuse too large a table before it is begun."""
    given = checks.sequence("a game's strategies", strategies, "names, such as ['Hawk', 'Dove']")
    if not 2 <= len(given) <= MAX_STRATEGIES:
        raise ValueError(f"a game needs 2 to {MAX_STRATEGIES} strategies, got {len(given)}")
    for name in given:
        check_name(name, RESERVED_WORDS)
    names = tuple(map(str, given))
    refuse_repeats("a game", names)
    if not isinstance(group_size, Iterable):
        group_size = [checks.whole("a game's group_size", group_size, 2, MAX_GROUP_SIZE)]
    sizes = checked_sizes("a game's group_size", group_size)
    nodes = sum(composition_count(size, len(names) + 1) for size in sizes)
    if BYTES_PER_ENTRY * nodes * len(names) > MOST_TABLE_BYTES:
        raise ValueError(
            f"a game needs a table of every composition of a group, and {len(names)} strategies in "
            f"groups of {sizes[-1]} have {composition_count(sizes[-1], len(names)):,.7g}. That is "
            f"past the limit of {MOST_TABLE_BYTES / 1e6:g} MB; take fewer strategies, or fewer or "
            "smaller groups"
        )
    return names, sizes


def _rate(name: str, value: Any) -> float:
    return checks.real(name, float(value) if isinstance(value, bool | np.bool_) else value, 1)


def _payoff_table(payoffs: Any, names: Names, sizes: Sizes) -> np.ndarray:
    if callable(payoffs):
        return tables.of_function("payoffs", payoffs, names, sizes, checks.finite)
    return tables.of_matrix(tables.checked_matrix("payoffs", payoffs, names), sizes)


def _cooperation_table(cooperation: Any, names: Names, sizes: Sizes) -> np.ndarray:
    if callable(cooperation):
        return tables.of_function("cooperation", cooperation, names, sizes, _rate)
    if cooperation is None:
        cooperation = np.arange(len(names)) == 0
    rates = tables.checked_row("cooperation", cooperation, names, _rate)
    return np.outer(rates, np.ones(tables.column_count(len(names), sizes)))


def _of_tables(names: Names, sizes: Sizes, payoffs: np.ndarray, rates: np.ndarray) -> Game:
    game = object.__new__(Game)
    game._keep(names, sizes, payoffs, rates)
    return game


def sizes_of(game: Game) -> Sizes:
    """Return the rising sizes of the groups that it has payoffs for."""
    return game._sizes


def payoff_range(game: Game, sizes: Iterable[int]) -> tuple[float, float]:
    """Return the least and the greatest payoff in groups of some of its sizes."""
    kinds = len(game.strategies)
    widths = [composition_count(size - 1, kinds) for size in game._sizes]
    in_use = np.isin(np.repeat(game._sizes, widths), list(sizes))
    return float(game._payoffs[:, in_use].min()), float(game._payoffs[:, in_use].max())


def counts_only_the_first(game: Game) -> bool:
    """Tell whether cooperation is just the first strategy's share, as it is by default."""
    return bool((game._cooperation[0] == 1).all() and not game._cooperation[1:].any())


def _columns_among(game: Game, positions: Sequence[int], others: np.ndarray) -> np.ndarray:
    """Return the columns of `others[case, k]`, which count the strategies at `positions`."""
    widened = np.zeros((len(others), len(game.strategies)), np.int64)
    widened[:, positions] = others
    return tables.columns_of(widened, game._sizes)


def results_in(game: Game, names: Sequence[Any], groups: np.ndarray) -> np.ndarray:
    """Return the payoffs and the cooperation in `groups[group, k]`, which count those `names`.

    An absent strategy gets 0.
    """
    positions = [game.strategies.index(name) for name in names]
    results = np.zeros((2, *groups.shape))
    for k, own in enumerate(positions):
        present = np.flatnonzero(groups[:, k])
        others = groups[present]
        others[:, k] -= 1
        columns = _columns_among(game, positions, others)
        results[0, present, k] = game._payoffs[own, columns]
        results[1, present, k] = game._cooperation[own, columns]
    return results


def part_of(game: Game, positions: Sequence[int]) -> Game:
    """Return the same game among only some of its strategies."""
    by_size = [compositions(size - 1, len(positions)) for size in game._sizes]
    columns = np.concatenate([_columns_among(game, positions, others) for others in by_size])
    kept = np.ix_(np.array(positions), columns)
    names = tuple(game.strategies[position] for position in positions)
    return _of_tables(names, game._sizes, game._payoffs[kept], game._cooperation[kept])


@functools.lru_cache(maxsize=32)
def _as_text(game: Game) -> str:
    """Write the shortest form that gives the same game. Stored batches name their points by it."""
    rows: dict[str, text.Rows] = {}
    matrix = tables.as_matrix(game._payoffs, game._sizes)
    if matrix is None:
        rows[text.TABLE] = game._payoffs.tolist()
    else:
        rows[text.MATRIX] = matrix.tolist()
    if game._sizes != PAIRS:
        rows[text.SIZES] = [game._sizes]
    rates = game._cooperation
    if (rates != rates[:, :1]).any():
        rows[text.COOPERATION_TABLE] = rates.tolist()
    elif not counts_only_the_first(game):
        rows[text.COOPERATION] = [rates[:, 0].tolist()]
    return str(text.GameText(game.strategies, rows))


def _written_table(rows: text.Rows, names: Names, sizes: Sizes, check: tables.Check) -> np.ndarray:
    width = tables.column_count(len(names), sizes)
    if [len(row) for row in rows] != [width] * len(names):
        raise ValueError(
            f"a table in game must have {len(names)} rows of {width:,} numbers, one for each "
            "composition of the others in a group; it may have been cut off"
        )
    return np.array([[check("each value in game", value) for value in row] for row in rows])


def _one_row(keyword: str, rows: dict[str, text.Rows]) -> Sequence[float] | None:
    if len(rows.get(keyword, ())) > 1:
        raise ValueError(f"game must have one list after {keyword!r}, and its payoffs before that")
    return rows[keyword][0] if keyword in rows else None


@functools.lru_cache(maxsize=32)
def game_from_text(written: str, usual_sizes: Sizes = PAIRS) -> Game:
    """Read a game's text. If that names no size of group, it has the `usual_sizes`."""
    strategies, rows = text.parts_of(written)
    names, sizes = _checked_players(strategies, _one_row(text.SIZES, rows) or usual_sizes)
    if text.TABLE in rows:
        payoffs = _written_table(rows[text.TABLE], names, sizes, checks.finite)
    else:
        payoffs = tables.of_matrix(tables.checked_matrix("game", rows[text.MATRIX], names), sizes)
    if text.COOPERATION_TABLE in rows:
        rates = _written_table(rows[text.COOPERATION_TABLE], names, sizes, _rate)
    else:
        rates = _cooperation_table(_one_row(text.COOPERATION, rows), names, sizes)
    return _of_tables(names, sizes, payoffs, rates)


def checked_game(name: str, game: Any, sizes: Sizes = PAIRS) -> Game | None:
    """Check a `Game` or its text. A text that names no size of group is for these `sizes`."""
    if isinstance(game, str):
        return game_from_text(game, sizes)
    if not isinstance(game, Game | None):
        raise TypeError(
            f"{name} must be a Game, such as Game(['Hawk', 'Dove'], [[-1, 2], [0, 1]]), "
            f"got {checks.shown(game)}"
        )
    return game
