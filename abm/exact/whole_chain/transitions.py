"""The chance of each change that one generation can make to each population."""

import math
from typing import NamedTuple

import numpy as np

from abm.exact.elimination import in_slices
from abm.exact.offspring import Populations, birth_laws, death_law, imitation_chances
from abm.support.compositions import composition_count, compositions, place_table, places, tails
from abm.support.extended_range import (
    ONE,
    ZERO,
    add_multiple,
    binomials,
    from_log,
    over,
    plus,
    times,
    zeros,
)
from abm.support.jit import inline, kernel
from abm.support.parallel import Progress, stages


class Transitions(NamedTuple):
    """A sparse matrix. The first `filled[state]` slots of a state's rows are in use."""

    targets: np.ndarray
    chances: np.ndarray  # Numbers of `extended_range`.
    filled: np.ndarray


def most_targets(size: int, kinds: int, deaths: int) -> int:
    """Return a bound on the number of states that one state leads to."""
    # The changes are the points within D steps of the origin in the root lattice A(K - 1).
    rank = kinds - 1
    terms = (math.comb(rank, k) ** 2 * math.comb(deaths - k + rank, rank) for k in range(kinds))
    dead_and_born = composition_count(deaths, min(size, kinds)) * composition_count(deaths, kinds)
    return min(sum(terms), dead_and_born, composition_count(size, kinds))


class _Row(NamedTuple):
    """Scratch for one state's transitions.

    A *line* is a run of compositions that differ only in their last two counts. It is named by the
    place of its first, and products along it are quick.
    """

    chances: np.ndarray  # [target].
    lines: np.ndarray  # Those in use come first.
    stops: np.ndarray  # [line]: the place after the last that is in use, or 0.


class _Turnover(NamedTuple):
    """The generations with one number of deaths. The dead and the born are both compositions."""

    log_chance: float
    counts: np.ndarray
    tails: np.ndarray
    line_starts: np.ndarray  # Followed by the end of the last line.
    with_one_more: np.ndarray  # [composition, strategy]: its place with one more of that.
    fewer: np.ndarray  # [j]: how many compositions j have.
    ways: np.ndarray  # Scratch for the binomials of each strategy's count.
    born: np.ndarray  # Scratch for the law of the births.
    survivors: np.ndarray  # Scratch for tails.


def _turnover(deaths: int, chance: float, table: np.ndarray) -> _Turnover:
    kinds = len(table) + 1
    counts = compositions(deaths, kinds)
    padded = place_table(deaths + 1, kinds)
    return _Turnover(
        log_chance=np.log(chance),
        counts=counts,
        tails=tails(counts),
        line_starts=np.append(np.flatnonzero(counts[:, -1] == 0), len(counts)),
        with_one_more=places(tails(counts[:, None, :] + np.eye(kinds, dtype=int)), padded),
        fewer=padded[-1, 1:].copy(),
        ways=zeros(kinds, deaths + 1),
        born=zeros(len(counts)),
        survivors=np.empty(kinds - 1, np.int64),
    )


@kernel
def _imitate(turnover: _Turnover, dead: np.ndarray, new: np.ndarray) -> None:
    """Write the law of the births under "fermi", by filling the places of the `dead` in turn."""
    born = turnover.born
    filled = 0
    for place in range(len(born)):
        born[place] = ZERO if place else ONE
    for own in range(len(dead)):
        for _ in range(dead[own]):
            for place in range(turnover.fewer[filled] - 1, -1, -1):
                before = born[place]
                born[place] = ZERO
                for kind in range(len(dead)):
                    after = turnover.with_one_more[place, kind]
                    born[after] = plus(born[after], times(before, new[own, kind]))
            filled += 1


@inline
def _add_births(
    row: _Row, lines: int, table: np.ndarray, turnover: _Turnover, born: np.ndarray, chance: complex
) -> int:
    """Add `chance` times the law of the survivors with the `born`. Return the lines now in use."""
    survivors, starts = turnover.survivors, turnover.line_starts
    for number in range(len(starts) - 1):
        start, stop = starts[number], starts[number + 1]
        line = 0
        for k in range(1, len(survivors)):
            line += table[k, survivors[k] + turnover.tails[start, k]]
        if row.stops[line] == 0:
            row.lines[lines] = line
            lines += 1
        row.stops[line] = max(row.stops[line], line + survivors[0] + stop - start)
        add_multiple(row.chances[line + survivors[0] :], born[start:stop], chance)
    return lines


@inline
def _store(row: _Row, lines: int, lowest: int, chain: Transitions, state: int) -> None:
    """Move the row into the chain. No last count in it is below `lowest`."""
    slot = 0
    for line in row.lines[:lines]:
        for target in range(line + lowest, row.stops[line]):
            if row.chances[target].real > 0:
                chain.targets[state, slot], chain.chances[state, slot] = target, row.chances[target]
                row.chances[target] = ZERO
                slot += 1
        row.stops[line] = 0
    chain.filled[state] = slot


@kernel
def _add_transitions(
    start: int,
    stop: int,
    chain: Transitions,
    row: _Row,
    counts: np.ndarray,
    table: np.ndarray,
    turnover: _Turnover,
    births: np.ndarray,
    imitation: np.ndarray,
) -> None:
    """Add the generations of `turnover`. One of `births` and `imitation` is empty."""
    ways, survivors = turnover.ways, turnover.survivors
    kinds, deaths = counts.shape[1], turnover.counts[0, 0]
    binomials(counts[0, 0], ways[0])
    weight = over(from_log(turnover.log_chance), ways[0, -1])
    for state in range(start, stop):
        for slot in range(chain.filled[state]):  # What fewer deaths can do, more can do too.
            row.chances[chain.targets[state, slot]] = chain.chances[state, slot]
        for kind in range(kinds):
            binomials(counts[state, kind], ways[kind])
        lines = 0
        for dead in turnover.counts:
            chance = weight
            for kind in range(kinds):
                chance = times(chance, ways[kind, dead[kind]])
            if chance.real == 0:
                continue
            tail = 0
            for k in range(kinds - 1):
                tail += counts[state, kinds - 1 - k] - dead[kinds - 1 - k]
                survivors[k] = tail
            if len(imitation):
                _imitate(turnover, dead, imitation[state])
            born = turnover.born if len(imitation) else births[state]
            lines = _add_births(row, lines, table, turnover, born, chance)
        _store(row, lines, max(counts[state, -1] - deaths, 0), chain, state)


def transitions(each: Populations, breeding: Progress, building: Progress) -> Transitions:
    """Build the chain among `each`, which holds all compositions of its size."""
    states, kinds = each.counts.shape
    law = death_law(each.params, each.size)
    table = place_table(each.size, kinds)
    shape = (states, most_targets(each.size, kinds, max(law)))
    chain = Transitions(np.zeros(shape, np.int32), zeros(*shape), np.zeros(states, np.int64))
    row = _Row(zeros(states), np.zeros(states, np.int64), np.zeros(states, np.int64))
    if each.params.selection == "fermi":
        imitation = imitation_chances(each)
        births = [zeros(0, 0)] * len(law)
    else:
        imitation = zeros(0, 0, 0)
        births = birth_laws(each, list(law), breeding)
    for deaths, born, report in zip(law, births, stages(building, list(law)), strict=True):
        turnover = _turnover(deaths, law[deaths], table)
        arrays = (chain, row, each.counts, table, turnover, born, imitation)
        in_slices(_add_transitions, states, turnover.counts.size**2, *arrays, progress=report)
    return chain
