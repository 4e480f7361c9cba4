"""The step test: does each generation of each run go where the map sends the one before?

A residual is a strategy's count less what the map predicts from the run's previous generation.
Under a right map it has mean 0 whatever came before, once the known effects of finite N are taken
out. So sums of residuals can be judged however far the runs have drifted from the map's path.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from abm.game.costs import costs_of
from abm.game.expected_scores import Scorer, finite_scores, new_scorer
from abm.game.mutation import passed_on
from abm.game.selection import relative_births
from abm.measures.runs import Runs
from abm.parameters.parameters import Parameters, pools_of, rules_of
from abm.parameters.rows import PAYOFF, SHARES, row_length
from abm.parameters.rules import FERMI, LINEAR, REALISED, ModelRules
from abm.support.arrays import copy
from abm.support.jit import kernel
from mean_field.dynamics.replicator import step
from mean_field.limits.pools import pool_shares

_STRETCHES = 4
_ROUNDING = 2e-15  # Of a share, for each strategy that enters its sums.
_MOST_SECONDS_A_STEP = 1e-3


class _Step(NamedTuple):
    """One generation from each of many populations, as [t, l]."""

    shares: np.ndarray
    fitness: np.ndarray  # The map's f.
    births: np.ndarray  # The map's p/x.
    finite_births: np.ndarray  # p/x from the scores π of the finite population.


@kernel
def _predict(
    counts: np.ndarray,
    pools: np.ndarray,
    rules: ModelRules,
    scorer: Scorer,
    reach: np.ndarray,
    scratch: np.ndarray,
    result: _Step,
) -> None:
    """Move `result.shares`, which are those of `counts`, on by the map, and fill in the rest.

    π is held within `reach` of f, so that a wrong f cannot pass for an effect of finite N.
    """
    size = 0
    for pool in pools:
        size += pool
    for t in range(len(counts)):
        step(result.shares[t], rules, scorer, scratch)
        copy(scorer.fitness, result.fitness[t])
        copy(scorer.births, result.births[t])
        finite_scores(counts[t], pools, rules, scorer)
        for k in range(len(scorer.fitness)):
            f = result.fitness[t, k]
            held = min(max(scorer.fitness[k], f - reach[t, k]), f + reach[t, k])
            scorer.fitness[k] = held if counts[t, k] else f
            scratch[k] = counts[t, k] / size
        relative_births(scratch[:PAYOFF], scorer.fitness, rules, result.finite_births[t])


class Expectation(NamedTuple):
    """What a map says of the next generation, in individuals, as [t, l]."""

    counts: np.ndarray
    slack: np.ndarray  # How far the true mean can be from `counts` if the map is right.
    jump: np.ndarray  # The most that one birth, or one group's scores, can change a count.


def expect(target: Parameters, counts: np.ndarray, realised: bool) -> Expectation:
    """Apply the map of `target` to each `counts[t]`, and add the effects of finite N.

    They are exact where selection uses expected scores. If the runs use `realised` scores, one
    group can move the total weight of all parents by a fraction, which bounds what remains.
    """
    rules = rules_of(target)
    n = target.group_size
    size = int(counts[0].sum())
    kinds = counts.shape[1]
    pools = pools_of(target, size)
    widest = rules.highest - min(rules.lowest, 0)
    x = counts / size
    result = _Step(x.copy(), np.empty(x.shape), np.empty(x.shape), np.empty(x.shape))
    # Drawing co-players with replacement differs only if it draws the player, or someone twice.
    drawn_from = np.maximum(size * pool_shares(target, x), 1)
    reach = widest * (n * (n - 1) / 2 + len(pools)) / drawn_from
    _predict(counts, pools, rules, new_scorer(target), reach, np.empty(row_length(target)), result)
    after, fitness, births, finite_births = result
    p = x * finite_births
    if rules.selection == FERMI:
        p += (p - x) / (size - 1)  # Nobody imitates itself.
    fraction = np.zeros((len(x), 1))
    group = n * rules.slope * widest
    if realised and rules.selection <= LINEAR and group:
        total = size * (rules.floor + rules.slope * (x * fitness).sum(axis=1, keepdims=True))
        fraction = group / np.maximum(total, group)
    born = size * rules.replacement
    slack = passed_on(rules, fraction * (p * (1 - p) + x * (1 - x)), born)
    # The most that a change in one parent's share can do to any share among the offspring.
    sway = passed_on(rules, np.eye(kinds)).max()
    return Expectation(
        size * after + passed_on(rules, p - x * births, born),
        slack + size * after * _ROUNDING * kinds,
        1 + born * sway * fraction,
    )


def _edges(generations: int) -> np.ndarray:
    """Return the generation before each stretch, and the last."""
    stretches = min(_STRETCHES, generations)
    return np.arange(stretches + 1) * generations // stretches


class StepSums:
    """Sums one run's residuals from the map of `target`, for each stretch of time and strategy.

    There are two weightings. Equal weights suit an error in selection, which grows with the
    count. Weights of 1/(1 + count) suit one in mutation, which shows while a strategy is rare.
    """

    def __init__(self, runs: Runs, target: Parameters) -> None:
        self._target = target
        self._size = runs.population_size
        self._realised = rules_of(runs.params).selection == REALISED
        self.edges = _edges(runs.generations)
        # In very large groups π costs far more than a generation, so only some steps are tested.
        self._stride = math.ceil(costs_of(target).finite_scores / _MOST_SECONDS_A_STEP)
        shape = (2, len(self.edges) - 1, len(target.labels))
        self.sums = np.zeros((4, *shape))  # Of the weights, residuals, their squares, and slack.
        self.jumps = np.zeros(shape)

    def see(self, ends: np.ndarray, rows: np.ndarray) -> None:
        """Take in the rows of the generations `ends`, which follow one by one."""
        counts = np.rint(rows[:, SHARES] * self._size).astype(np.int64)
        tested = np.flatnonzero(ends[:-1] % self._stride == 0)
        if not len(tested):
            return
        expected = expect(self._target, counts[tested], self._realised)
        rarity = np.minimum(expected.counts, self._size - expected.counts).clip(0)
        weights = np.array([np.ones_like(rarity), 1 / (1 + rarity)])
        residuals = weights * (counts[tested + 1] - expected.counts)
        terms = np.array([weights, residuals, residuals**2, weights * expected.slack])
        jumps = weights * expected.jump
        cuts = np.searchsorted(ends[tested + 1], self.edges, "right")
        for stretch in np.flatnonzero(np.diff(cuts)):
            steps = slice(cuts[stretch], cuts[stretch + 1])
            self.sums[:, :, stretch] += terms[:, :, steps].sum(axis=2)
            self.jumps[:, stretch] = np.maximum(self.jumps[:, stretch], jumps[:, steps].max(axis=1))


class StepTest(NamedTuple):
    """The test's outcome, and where the map fits worst."""

    p_value: float
    strategy: int
    generations: tuple[int, int]
    surplus: float  # The mean residual there, in individuals a generation.


def _scores(sums: np.ndarray, jumps: np.ndarray) -> np.ndarray:
    """Return each sum in standard deviations, lowered to hold for rare events too.

    The sum of squares misses events that were due and did not come. A shortfall S made of jumps of
    size j has a variance of at most S·j, which is added, as in Bernstein's inequality.
    """
    _, total, squares, slack = sums
    excess = np.abs(total) - slack - jumps
    spread = np.sqrt(squares + np.abs(total) * jumps)
    return np.divide(excess, spread, out=np.full_like(excess, -np.inf), where=spread > 0)


def step_test(runs: list[StepSums]) -> StepTest:
    """Judge the sums of all runs, in each stretch and over all, with Bonferroni's correction."""
    sums = np.sum([run.sums for run in runs], axis=0)
    jumps = np.max([run.jumps for run in runs], axis=0)
    by_stretch = _scores(sums, jumps)
    overall = _scores(sums.sum(axis=2), jumps.max(axis=1))
    scores = np.concatenate([by_stretch, overall[:, None]], axis=1)
    weighting, _, strategy = np.unravel_index(scores.argmax(), scores.shape)
    stretch = by_stretch[weighting, :, strategy].argmax()
    edges = runs[0].edges
    weight, total, _, _ = sums[:, weighting, stretch, strategy]
    return StepTest(
        min(1.0, float(2 * scores.size * special.ndtr(-scores.max()))),
        int(strategy),
        (int(edges[stretch]) + 1, int(edges[stretch + 1])),
        float(total / weight),
    )
