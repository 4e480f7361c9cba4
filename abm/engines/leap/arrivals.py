"""The mutants of a leap under a mutation matrix, where their number follows the other strategies.

At frozen rates the mean counts change linearly in a generation: n' = n·(G + C). The diagonal G has
each strategy's growth, and C[i, j] the mutants of j that one of i has. Squaring G + C gives the
change over twice the span, with the mutants of mutants. The powers of G are kept apart from
the rest, which is `moved`, so that nothing is subtracted.
"""

import numpy as np

from abm.engines.leap.state import ARRIVALS, BIRTHS, END, GROWTH, RATE, TRIAL, LeapState
from abm.parameters.rules import ModelRules
from abm.support.jit import inline, kernel

# Until the leap is described, three of its rows are scratch.
_SPAN_GROWTH = GROWTH
_FAITHFUL = END  # The counts that stem from no mutant.
_BOTH = TRIAL  # Those and `ARRIVALS` together.


@inline
def _pass_span(vectors: np.ndarray, moved: np.ndarray) -> None:
    """Move the counts on by one span."""
    for i in range(len(moved)):
        vectors[_BOTH, i] = vectors[_FAITHFUL, i] + vectors[ARRIVALS, i]
        vectors[_FAITHFUL, i] *= vectors[_SPAN_GROWTH, i]
    for j in range(len(moved)):
        arrivals = vectors[ARRIVALS, j] * vectors[_SPAN_GROWTH, j]
        for i in range(len(moved)):
            arrivals += vectors[_BOTH, i] * moved[i, j]
        vectors[ARRIVALS, j] = arrivals


@inline
def _double_span(growth: np.ndarray, moved: np.ndarray, result: np.ndarray) -> None:
    """Square `growth`, and write to `result` what `moved` is over twice the span."""
    for i in range(len(growth)):
        for j in range(len(growth)):
            result[i, j] = moved[i, j] * (growth[i] + growth[j])
        for between in range(len(growth)):
            first = moved[i, between]
            for j in range(len(growth)):
                result[i, j] += first * moved[between, j]
    for i in range(len(growth)):
        growth[i] *= growth[i]


@kernel
def find_arrivals(state: LeapState, rules: ModelRules, length: int) -> None:
    """Write `ARRIVALS`: the mean number of each strategy, after a leap, that stem from mutants."""
    vectors, moved, spare = state.vectors, state.moved[0], state.moved[1]
    kinds = len(moved)
    for i in range(kinds):
        vectors[_SPAN_GROWTH, i] = 1 + vectors[RATE, i]
        vectors[_FAITHFUL, i] = state.counts[i]
        vectors[ARRIVALS, i] = 0.0
        mutants = rules.replacement * rules.mutation_rate * vectors[BIRTHS, i]
        for j in range(kinds):
            moved[i, j] = mutants * rules.mutants[i, j]
    spans = length
    while spans > 2 * kinds:  # Doubling a span costs as much as passing K of them.
        if spans % 2:
            _pass_span(vectors, moved)
        _double_span(vectors[_SPAN_GROWTH], moved, spare)
        moved, spare, spans = spare, moved, spans // 2
    for _ in range(spans):
        _pass_span(vectors, moved)
