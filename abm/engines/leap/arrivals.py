"""The mutants of a leap under a mutation matrix, where their number follows the other strategies.

At frozen rates the mean counts change linearly in a generation: n' = n·(G + C). The diagonal G has
each strategy's growth, and C[i, j] the mutants of j that one of i has. Squaring G + C gives the
mean after any number of generations, with the mutants of mutants. The powers of G are kept apart
from the rest, so that nothing is subtracted.
"""

import numpy as np

from abm.engines.leap.state import ARRIVALS, BIRTHS, END, GROWTH, RATE, TRIAL, LeapState
from abm.parameters.rules import ModelRules
from abm.support.arrays import copy
from abm.support.jit import inline, kernel


@inline
def _mutants_after(
    faithful: np.ndarray,
    mutants: np.ndarray,
    growth: np.ndarray,
    moved: np.ndarray,
    result: np.ndarray,
) -> None:
    """Write the counts of the lines with a mutation after a span, given both kinds before it."""
    for j in range(len(growth)):
        count = mutants[j] * growth[j]
        for i in range(len(growth)):
            count += (faithful[i] + mutants[i]) * moved[i, j]
        result[j] = count


@inline
def _double_span(growth: np.ndarray, moved: np.ndarray, result: np.ndarray) -> None:
    """Square `growth`, and write to `result` what `moved` is over twice the span."""
    for i in range(len(growth)):
        for j in range(len(growth)):
            count = moved[i, j] * (growth[i] + growth[j])
            for between in range(len(growth)):
                count += moved[i, between] * moved[between, j]
            result[i, j] = count
    for i in range(len(growth)):
        growth[i] *= growth[i]


@kernel
def find_arrivals(state: LeapState, rules: ModelRules, length: int) -> None:
    """Write `ARRIVALS`: the mean number of each strategy, after a leap, that stem from mutants."""
    vectors, moved, spare = state.vectors, state.moved[0], state.moved[1]
    arrivals = vectors[ARRIVALS]
    growth, faithful, scratch = vectors[GROWTH], vectors[END], vectors[TRIAL]  # All are scratch.
    for i in range(len(arrivals)):
        growth[i], faithful[i], arrivals[i] = 1 + vectors[RATE, i], state.counts[i], 0.0
        mutants = rules.replacement * rules.mutation_rate * vectors[BIRTHS, i]
        for j in range(len(arrivals)):
            moved[i, j] = mutants * rules.mutants[i, j]
    while True:  # Each binary digit of the length is a span, twice as long as the one before.
        if length % 2:
            _mutants_after(faithful, arrivals, growth, moved, scratch)
            copy(scratch, arrivals)
            for i in range(len(arrivals)):
                faithful[i] *= growth[i]
        length //= 2
        if length == 0:
            return
        _double_span(growth, moved, spare)
        moved, spare = spare, moved
