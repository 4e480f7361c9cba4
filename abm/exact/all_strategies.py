"""The chain of a population with all levels and mutation. A state is a composition."""

from typing import NamedTuple

import numpy as np

from abm.exact.compositions import compositions, place_table, places, tails
from abm.exact.elimination import Chain, in_slices, new_chain
from abm.exact.extended_range import ONE, ZERO, binomials, from_log, over, plus, times, zeros
from abm.exact.offspring import Populations, birth_laws, death_law, imitation_chances
from abm.parameters.rules import FERMI
from abm.support.jit import kernel
from abm.support.parallel import Progress, stages


class _Turnover(NamedTuple):
    """The generations with one number of deaths. The dead and the born are both compositions."""

    log_chance: float
    counts: np.ndarray
    tails: np.ndarray
    with_one_more: np.ndarray  # [composition, level]: its place once that level is added.
    fewer: np.ndarray  # [j]: how many compositions j have.
    ways: np.ndarray  # Scratch for the binomials of each level's count.
    born: np.ndarray  # Scratch for the law of the births.
    survivors: np.ndarray  # Scratch for tails.


def _turnover(deaths: int, chance: float, table: np.ndarray) -> _Turnover:
    levels = len(table) + 1
    counts, padded = compositions(deaths, levels), place_table(deaths + 1, levels)
    return _Turnover(
        np.log(chance),
        counts,
        tails(counts),
        places(tails(counts[:, None, :] + np.eye(levels, dtype=int)), padded),
        padded[-1, 1:].copy(),
        zeros(levels, deaths + 1),
        zeros(len(counts)),
        np.empty(levels - 1, np.int64),
    )


@kernel
def _imitate(turnover: _Turnover, dead: np.ndarray, new: np.ndarray) -> None:
    """Write the law of the births under "fermi", by filling the places of the `dead` in turn."""
    born, filled = turnover.born, 0
    for place in range(len(born)):
        born[place] = ZERO if place else ONE
    for own in range(len(dead)):
        for _ in range(dead[own]):
            for place in range(turnover.fewer[filled] - 1, -1, -1):
                before, born[place] = born[place], ZERO
                for level in range(len(dead)):
                    after = turnover.with_one_more[place, level]
                    born[after] = plus(born[after], times(before, new[own, level]))
            filled += 1


@kernel
def _add_transitions(
    start: int,
    stop: int,
    chain: Chain,
    counts: np.ndarray,
    table: np.ndarray,
    turnover: _Turnover,
    births: np.ndarray,
    imitation: np.ndarray,
) -> None:
    """Add the generations of `turnover`. One of `births` and `imitation` is empty."""
    ways, survivors, levels = turnover.ways, turnover.survivors, counts.shape[1]
    binomials(counts[0, 0], ways[0])
    weight = over(from_log(turnover.log_chance), ways[0, -1])
    for state in range(start, stop):
        for level in range(levels):
            binomials(counts[state, level], ways[level])
        for dead in turnover.counts:
            chance, tail = weight, 0
            for level in range(levels):
                chance = times(chance, ways[level, dead[level]])
            if chance.real == 0:
                continue
            for k in range(levels - 1):
                tail += counts[state, levels - 1 - k] - dead[levels - 1 - k]
                survivors[k] = tail
            if len(imitation):
                _imitate(turnover, dead, imitation[state])
            born = turnover.born if len(imitation) else births[state]
            for place in range(len(born)):
                entry = chain.origin[state]
                for k in range(levels - 1):
                    entry += table[k, survivors[k] + turnover.tails[place, k]]
                chain.chances[entry] = plus(chain.chances[entry], times(chance, born[place]))


def whole_chain(each: Populations, progress: Progress) -> Chain:
    """Build the chain among `each`, which holds all compositions of its size."""
    size, (states, levels) = int(each.pools.sum()), each.counts.shape
    law, table, now = (
        dict(death_law(each.rules, size)),
        place_table(size, levels),
        tails(each.counts),
    )
    chain = new_chain(*(places((now + k).clip(0, size), table) for k in (-max(law), max(law))))
    if each.rules.selection == FERMI:
        imitation, births = imitation_chances(each), [zeros(0, 0)] * len(law)
    else:
        imitation, births = zeros(0, 0, 0), birth_laws(each, list(law))
    for deaths, born, report in zip(law, births, stages(progress, list(law)), strict=True):
        turnover = _turnover(deaths, law[deaths], table)
        arrays = (chain, each.counts, table, turnover, born, imitation)
        in_slices(_add_transitions, states, turnover.counts.size**2, *arrays, progress=report)
    return chain
