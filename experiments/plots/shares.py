"""Which shares a plot or the page shows, with their columns, labels and colours."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import seaborn as sns

from abm.parameters.labels import share_columns
from abm.parameters.parameters import Parameters, strategies_of
from abm.parameters.strategies import Strategy, listing
from experiments.plots import style, words

# Okabe and Ito's colours, then four of Tol's. Both sets are made for colour-blind readers.
PALETTE = (
    *("#0072B2", "#56B4E9", "#009E73", "#E69F00", "#D55E00", "#CC79A7"),
    *("#332288", "#999933", "#882255", "#888888"),
)
_MOST_IN_A_KEY = 16


class Share(NamedTuple):
    """A strategy's or a preferred size's share of the population, as a curve."""

    column: str
    label: str  # Plain text: "s3", "WSLS", "size 4".
    colour: str


class StrategyColumns(NamedTuple):
    """The strategies of a run, by the columns of their shares."""

    strategies: dict[str, Strategy]
    group_size: int

    @property
    def sizes(self) -> list[int]:
        """The preferred sizes, if there are any."""
        preferred = {each.preferred_size for each in self.strategies.values()}
        return sorted(size for size in preferred if size)

    def within(self, size: int) -> list[str]:
        """Return the columns of the strategies that prefer a size."""
        return [name for name, each in self.strategies.items() if each.preferred_size == size]

    def by_size(self) -> list[Share]:
        """Return each preferred size's share."""
        pairs = zip(self.sizes, style.series_colours(len(self.sizes)), strict=True)
        return [Share(f"size{size}", f"size {size}", colour) for size, colour in pairs]

    def with_sizes(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add each preferred size's share to a table that has those of all its levels."""
        sums = {}
        for size, share in zip(self.sizes, self.by_size(), strict=True):
            levels = self.within(size)
            if share.column not in table and set(levels) <= set(table):
                sums[share.column] = table[levels].sum(axis=1, skipna=False)
        return table.assign(**sums)

    def by_strategy(self, columns: Sequence[str] | None = None) -> list[Share]:
        """Return the shares in these columns, or in all."""
        columns = list(self.strategies) if columns is None else columns
        # Levels of different sizes compete for colours, so only those on show get one.
        coloured = columns if self.sizes else list(self.strategies)
        colours = _colours([self.strategies[name] for name in coloured], self.group_size)
        labels = [self.strategies[name].label for name in columns]
        return [
            Share(name, each, colours[each]) for name, each in zip(columns, labels, strict=True)
        ]

    def usual(self, preferred_size: int | None = None) -> list[Share]:
        """Return every strategy's share. If sizes evolve: each size's, or the levels' of one."""
        if preferred_size:
            return self.by_strategy(self.within(preferred_size))
        return self.by_size() or self.by_strategy()


def columns_of(params: Parameters) -> StrategyColumns:
    """Return the strategies of these parameters."""
    pairs = zip(share_columns(params), strategies_of(params), strict=True)
    return StrategyColumns(dict(pairs), params.group_size)


def strategy_columns(table: pd.DataFrame, params: Parameters | None) -> StrategyColumns:
    """Return a table's strategies, and refuse parameters that cannot be the table's."""
    guessed = _guessed_columns(table)
    if params is None:
        return guessed
    known = columns_of(params)
    foreign = [name for name in guessed.strategies if name not in known.strategies]
    if foreign:
        raise ValueError(
            f"the table has shares in {listing(foreign)}, but the strategies of params are "
            f"{listing(params.labels)}"
        )
    return known


def shares_among(measured: pd.DataFrame) -> list[Share]:
    """Return the shares in a summary's columns: of the sizes if those evolve, or else all."""
    return _guessed_columns(measured).usual()


def _guessed_columns(table: pd.DataFrame) -> StrategyColumns:
    """Find the strategies of a table whose parameters are unknown, such as a CSV file's.

    x0, x1 and so on are trigger levels. A name such as x_WSLS could also be a user's x_mean, so
    those count only if they bring the shares' sum to 1.
    """
    triggers, others = {}, {}
    for name in table:
        if not isinstance(name, str) or table[name].isna().all():
            continue
        if re.fullmatch("x(0|[1-9][0-9]{0,2})", name):
            triggers[name] = Strategy(f"s{name[1:]}", int(name[1:]))
        elif name.startswith("x_") and pd.api.types.is_numeric_dtype(table[name]):
            others[name] = _labelled(name.removeprefix("x_"))
    strategies = {name: triggers[name] for name in sorted(triggers, key=lambda x: int(x[1:]))}
    highest = max((int(name[1:]) for name in triggers), default=1)
    # Where lower levels are missing, the highest one need not be the defector.
    group_size = highest if len(triggers) > highest else highest + 1
    if others:
        sums = table[[*triggers, *others]].sum(axis=1, numeric_only=True, min_count=1).dropna()
        if np.allclose(sums, 1, atol=0.02):
            strategies |= others
    return StrategyColumns(strategies, group_size)


def _labelled(label: str) -> Strategy:
    sized = re.fullmatch("s([0-9]{1,3})of([0-9]{1,3})", label)
    if sized:
        return Strategy(label, int(sized[1]), int(sized[2]))
    return Strategy(label, label)


def _own_colour(strategy: Strategy, group_size: int) -> str | None:
    """Return the colour that a trigger or a defector has in every plot."""
    size = strategy.preferred_size or group_size
    if strategy.level is None:
        return "black" if strategy.rule == "AllD" else None
    if strategy.level >= size:
        return "black"
    return (PALETTE if size <= len(PALETTE) else style.gradient(size))[strategy.level]


def _colours(strategies: Sequence[Strategy], group_size: int) -> dict[str, str]:
    """Give each label a colour of its own."""
    colours: dict[str, str] = {}
    for each in strategies:
        colour = _own_colour(each, group_size)
        if colour and colour not in colours.values():
            colours[each.label] = colour
    others = [each.label for each in strategies if each.label not in colours]
    spare = [colour for colour in PALETTE if colour not in colours.values()]
    if len(others) <= len(spare) // 2:  # Neighbours in the palette are rather alike.
        spare = spare[::2]
    elif len(others) > len(spare):
        spare = sns.color_palette("husl", len(others)).as_hex()
    return colours | dict(zip(others, spare, strict=False))


def in_the_key(shares: Sequence[Share]) -> list[Share]:
    """Return those to name in a legend: all, but of very many trigger levels only some."""
    if len(shares) <= _MOST_IN_A_KEY:
        return list(shares)
    triggers = [each for each in shares if re.fullmatch("s[0-9]+(of[0-9]+)?", each.label)]
    places = np.linspace(0, len(triggers) - 1, 11).round()
    left_out = [each for place, each in enumerate(triggers) if place not in places]
    return [each for each in shares if each not in left_out]


def share_words(params: Parameters, column: str) -> str:
    """Return "Share of" the strategy or the size that has this column, or else nothing."""
    columns = columns_of(params)
    for share in (*columns.by_strategy(), *columns.by_size()):
        if share.column == column:
            return f"Share of {words.typeset(share.label)}"
    return ""


def column_label(params: Parameters, column: str) -> str:
    """Return an axis's words for any column of a run, be it a share or not."""
    return share_words(params, column) or words.quantity_label(column)
