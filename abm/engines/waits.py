"""The wait of a pure population for its next mutant, drawn in one step.

While all individuals have one strategy, every selection rule gives an offspring that strategy too.
So each new place gets another strategy with the chance m = μ(1 - M[i, i]), independently, and
nothing else can change. Here i is the resident, and without a matrix M[i, i] is 1/K. With
δN = d + f, a generation has d new places, and one more with the chance f. It is *quiet*, without a
mutant, with the chance (1 - m)^d (1 - fm).

The end of a wait is kept in the state, so a run is the same wherever it is paused. A wait has no
memory, so it may be forgotten and drawn again without changing the law.
"""

import math
from typing import Any

import numpy as np

from abm.engines.state import NOW, WAIT_LEFT, WAITED
from abm.game.mutation import leaving
from abm.parameters.rules import ModelRules
from abm.sampling.generator import uniform
from abm.support.jit import inline

# With more mutations than this in a generation, there are hardly any quiet ones to skip.
_MOST_MUTATIONS = 2
_FOR_EVER = 9e18  # Near the end of the clock's range.

# The chances in a generation of a pure population.
_LAW = np.dtype(
    [
        ("worth_drawing", np.int64),
        ("places", np.int64),  # d.
        ("extra_mutant", np.float64),  # fm.
        ("any_mutant", np.float64),
        ("log_faithful", np.float64),  # ln(1 - m).
        ("log_quiet", np.float64),
    ]
)
WaitLaw = Any  # One record of that type.


def wait_laws(rules: ModelRules, size: int) -> np.ndarray:
    """Return the law for `size` individuals, for each resident."""
    deaths = rules.replacement * size
    places = int(deaths)
    laws = np.zeros(rules.strategies, _LAW)
    for resident, each in enumerate(leaving(rules, rules.mutation_rate).tolist()):
        mutations = deaths * (each if rules.mutants.size else rules.mutation_rate)
        if mutations > _MOST_MUTATIONS or each == 1:
            continue
        extra = (deaths - places) * each
        log_quiet = places * math.log1p(-each) + math.log1p(-extra)
        laws[resident] = (True, places, extra, -math.expm1(log_quiet), math.log1p(-each), log_quiet)
    return laws


@inline
def _failures(draw: float, log_failure: float) -> int:
    """Turn a uniform `draw` into the number of failures before the first success."""
    failures = math.log1p(-draw) / log_failure
    return int(failures if 0 <= failures < _FOR_EVER else _FOR_EVER)


@inline
def pass_quiet_generations(rng: np.ndarray, clock: np.ndarray, law: WaitLaw, until: int) -> bool:
    """Move the clock on to the end of the wait, but not past `until`. Tell whether it moved."""
    if clock[WAIT_LEFT] == 0:
        clock[WAIT_LEFT] = _failures(uniform(rng), law.log_quiet) + 1
    quiet = min(clock[WAIT_LEFT] - 1, until - clock[NOW])
    clock[NOW] += quiet
    clock[WAITED] += quiet
    clock[WAIT_LEFT] -= quiet
    return quiet > 0


@inline
def draw_mutants(rng: np.ndarray, law: WaitLaw) -> int:
    """Return the number of mutants in a generation, given that there is one at least.

    Go through the new places in order, the uncertain one first. Draw which of them holds the first
    mutant, by inversion. The gaps to the later ones are then free of the condition, and geometric.
    """
    draw = uniform(rng) * law.any_mutant
    left = law.places
    if draw >= law.extra_mutant:
        draw = (draw - law.extra_mutant) / (1 - law.extra_mutant)
        left = max(left - _failures(draw, law.log_faithful) - 1, 0)  # Rounding could overshoot.
    mutants = 0
    while left >= 0:
        mutants += 1
        left -= _failures(uniform(rng), law.log_faithful) + 1
    return mutants
