"""The wait of a pure population for its next mutant, drawn in one step.

While all individuals have one strategy, every selection rule gives an offspring that strategy too.
So each new place is a mutant with the chance m = μ(K - 1)/K, independently, and nothing else can
change. With δN = d + f, a generation has d new places, and one more with the chance f. It is
*quiet*, without a mutant, with the chance (1 - m)^d (1 - fm).

The end of a wait is kept in the state, so a run is the same wherever it is paused. A wait has no
memory, so it may be forgotten and drawn again without changing the law.
"""

import math

from abm.engines.state import NOW, WAIT_LEFT, WAITED, PopulationState, size_of, sole_strategy
from abm.parameters.rules import ModelRules
from abm.sampling.distributions import binomial
from abm.sampling.generator import uniform
from abm.support.jit import inline, kernel

# With more mutations than this in a generation, there are hardly any quiet ones to skip.
_MOST_MUTATIONS = 2
_FOR_EVER = 9e18  # Near the end of the clock's range.


@inline
def waiting_strategy(state: PopulationState, rules: ModelRules) -> int:
    """Return the strategy of a pure population whose waits are worth drawing, or else -1."""
    if rules.mutation_rate * rules.replacement * size_of(state) > _MOST_MUTATIONS:
        return -1
    return sole_strategy(state)


@inline
def _chances(state: PopulationState, rules: ModelRules) -> tuple[int, float, float, float]:
    """Return d, m, fm and the logarithm of the chance that a generation is quiet."""
    deaths = rules.replacement * size_of(state)
    places = int(deaths)
    each = rules.mutation_rate * (rules.strategies - 1) / rules.strategies
    extra = (deaths - places) * each
    return places, each, extra, places * math.log1p(-each) + math.log1p(-extra)


@inline
def pass_quiet_generations(state: PopulationState, rules: ModelRules, until: int) -> bool:
    """Move the clock on to the end of the wait, but not past `until`. Tell whether it moved."""
    clock = state.clock
    if clock[WAIT_LEFT] == 0:
        log_quiet = _chances(state, rules)[-1]
        length = math.log1p(-uniform(state.rng)) / log_quiet if log_quiet < 0 else _FOR_EVER
        clock[WAIT_LEFT] = int(min(length, _FOR_EVER)) + 1
    quiet = min(clock[WAIT_LEFT] - 1, until - clock[NOW])
    clock[NOW] += quiet
    clock[WAITED] += quiet
    clock[WAIT_LEFT] -= quiet
    return quiet > 0


@kernel
def draw_mutants(state: PopulationState, rules: ModelRules) -> int:
    """Return the number of mutants in a generation, given that there is one at least.

    Go through the new places in order, the uncertain one first. Draw which of them holds the first
    mutant, by inversion. The places after it are then free of the condition.
    """
    places, each, extra, log_quiet = _chances(state, rules)
    draw = uniform(state.rng) * -math.expm1(log_quiet)
    if draw >= extra:
        passed = math.log1p(-(draw - extra) / (1 - extra)) / math.log1p(-each)
        places = max(places - int(passed) - 1, 0)
    return 1 + binomial(state.rng, places, each, 1 - each)
