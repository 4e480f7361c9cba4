"""The chain of a population with all strategies and mutation. A state is a composition."""

from typing import NamedTuple

import numpy as np

from abm.exact.elimination import Chain, in_slices, new_chain
from abm.exact.offspring import Populations, birth_laws, death_law, imitation_chances
from abm.support.compositions import compositions, place_table, places, tails
from abm.support.extended_range import ONE, ZERO, binomials, from_log, over, plus, times, zeros
from abm.support.jit import kernel
from abm.support.parallel import Progress, stages


class _Turnover(NamedTuple):
    """The generations with one number of deaths. The dead and the born are both compositions."""

    log_chance: float
    counts: np.ndarray
    tails: np.ndarray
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
    ways, survivors = turnover.ways, turnover.survivors
    kinds = counts.shape[1]
    binomials(counts[0, 0], ways[0])
    weight = over(from_log(turnover.log_chance), ways[0, -1])
    for state in range(start, stop):
        for kind in range(kinds):
            binomials(counts[state, kind], ways[kind])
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
            for place in range(len(born)):
                entry = chain.origin[state]
                for k in range(kinds - 1):
                    entry += table[k, survivors[k] + turnover.tails[place, k]]
                chain.chances[entry] = plus(chain.chances[entry], times(chance, born[place]))


def whole_chain(each: Populations, progress: Progress) -> Chain:
    """Build the chain among `each`, which holds all compositions of its size."""
    states, kinds = each.counts.shape
    law = death_law(each.params, each.size)
    table = place_table(each.size, kinds)
    first = places((tails(each.counts) - max(law)).clip(0), table)
    last = places((tails(each.counts) + max(law)).clip(max=each.size), table)
    chain = new_chain(first, last)
    if each.params.selection == "fermi":
        imitation = imitation_chances(each)
        births = [zeros(0, 0)] * len(law)
    else:
        imitation = zeros(0, 0, 0)
        births = birth_laws(each, list(law))
    for deaths, born, report in zip(law, births, stages(progress, list(law)), strict=True):
        turnover = _turnover(deaths, law[deaths], table)
        arrays = (chain, each.counts, table, turnover, born, imitation)
        in_slices(_add_transitions, states, turnover.counts.size**2, *arrays, progress=report)
    return chain
