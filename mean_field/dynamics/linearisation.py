"""The map's derivative, and the noise that one generation adds to a finite population."""

from functools import cached_property

import numpy as np
from scipy import special

from abm.game.interface import Game, new_game, pair_moments
from abm.game.mutation import passed_on, with_mutants
from abm.game.pools import spans_of
from abm.parameters.parameters import Parameters, rules_of
from abm.parameters.rules import EXPONENTIAL, FERMI, REALISED, ModelRules, summed_weight

_LARGEST_EXPONENT = 600


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[:, :, None])[:, :, 0]


def _diagonal(vectors: np.ndarray) -> np.ndarray:
    return vectors[:, :, None] * np.eye(vectors.shape[1])


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[:, :, None] * vectors[:, None, :]


def _divided(values: np.ndarray, by: np.ndarray) -> np.ndarray:
    return np.divide(values, by, out=np.zeros_like(values), where=by > 0)


def _one_draw_covariance(shares: np.ndarray) -> np.ndarray:
    return _diagonal(shares) - _outer(shares)


def _flipped(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(1, 2)


def _sandwich(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    return outer @ inner @ _flipped(outer)


class _Players:
    """Strategies that meet each other: all of them, or those who prefer one size.

    Attributes:
        span: Their positions.
        held: The share of the population that they hold, shape (states, 1, 1).
        shares: Their shares among themselves.
        fitness, slopes: Their expected scores, and the derivatives of those by `shares`.
    """

    def __init__(self, rules: ModelRules, game: Game, pools: list[int], x: np.ndarray) -> None:
        self.span = spans_of(rules)[pools[0]]
        self.shares = x[:, self.span]
        self.held = np.ones((len(x), 1, 1))
        mix = rules.mix
        if rules.has_preferred_sizes:
            self.held = self.shares.sum(axis=1)[:, None, None]
            self.shares = _divided(self.shares, self.held[:, 0])
            mix = np.ones_like(mix)
        self._pools = [
            (int(rules.sizes[pool]), mix[pool], pair_moments(game, pool, self.shares))
            for pool in pools
        ]
        means = np.sum([part * pairs.means for _, part, pairs in self._pools], axis=0)
        self.fitness = _times(means, self.shares)
        self.slopes = np.sum([part * (g - 1) * pairs.means for g, part, pairs in self._pools], 0)

    def score_noise(self) -> np.ndarray:
        """Return the noise of independent groups, less the part that their composition explains.

        Summed over all groups of all pools, the composition is that of these players.
        """
        x = self.shares
        independent = np.zeros_like(self.slopes)
        for g, part, pairs in self._pools:
            second = _diagonal(x * pairs.squares) + (g - 1) * _outer(x) * pairs.products
            independent += part * (second - g * _outer(x * _times(pairs.means, x)))
        response = _diagonal(self.fitness) + x[:, :, None] * self.slopes
        return self.held * (independent - _sandwich(response, _one_draw_covariance(x)))


class Linearisation:
    """One generation, to first order, at each of the shares `states[t]`.

    Matrices have shape (len(states), K, K). Scores are in units of `ModelRules.scale`.

    Attributes:
        fitness: f, shape (len(states), K).
        fitness_slopes: The derivative of f_l by x_m. An empty pool has none, and gets 0.
        parents: p, the strategies of offspring before mutation.
    """

    def __init__(self, params: Parameters, states: np.ndarray) -> None:
        self._rules = rules = rules_of(params)
        self._x = x = np.ascontiguousarray(states)
        self._identity = np.eye(x.shape[1])
        pools = list(range(len(rules.sizes)))
        apart = [[pool] for pool in pools] if rules.has_preferred_sizes else [pools]
        game = new_game(params)
        self._players = [_Players(rules, game, together, x) for together in apart]
        self._find_fitness()
        if rules.selection == FERMI:
            self._by_imitation()
        else:
            self._by_weights()

    def _find_fitness(self) -> None:
        self.fitness = np.zeros_like(self._x)
        self.fitness_slopes = np.zeros((len(self._x), *self._identity.shape))
        for players in self._players:
            span, slopes = players.span, players.slopes
            if self._rules.has_preferred_sizes:  # Only the ratios within a pool count.
                slopes = _divided(slopes - slopes @ players.shares[:, :, None], players.held)
            is_empty = players.held[:, 0] == 0
            self.fitness[:, span] = np.where(is_empty, self._rules.lone_score, players.fitness)
            self.fitness_slopes[:, span, span] = slopes

    def _by_weights(self) -> None:
        """Find p and its derivative, where p is proportional to x times a weight."""
        rules, x, f = self._rules, self._x, self.fitness
        if rules.selection == EXPONENTIAL:
            best = np.where(x > 0, f, -np.inf).max(axis=1, keepdims=True)
            weights = np.exp((rules.slope * (f - best)).clip(max=_LARGEST_EXPONENT))
            slopes = rules.slope * (x * weights)
        else:
            weights = summed_weight(rules, 1, f)
            slopes = rules.slope * x
        scoreless = (x * weights).sum(axis=1) <= 0  # Then parents are uniform.
        weights[scoreless] = 1
        slopes[scoreless] = 0
        total = (x * weights).sum(axis=1)
        self.parents = x * weights / total[:, None]
        # How the parents' shares answer to each strategy's total weight.
        self._gain = (self._identity - self.parents[:, :, None]) / total[:, None, None]
        by_share = _diagonal(weights) + slopes[:, :, None] * self.fitness_slopes
        self._parent_slopes = self._gain @ by_share

    def _by_imitation(self) -> None:
        """Find p and its derivative under "fermi": p_l = 2·x_l·Σ_m x_m·chance[l, m] / (Σx)²."""
        x, f, slope = self._x, self.fitness, self._rules.slope
        chance = special.expit(slope * (f[:, :, None] - f[:, None, :]))  # That m imitates l.
        births = 2 * _times(chance, x)
        steepness = 2 * slope * chance * _flipped(chance)
        by_fitness = _outer(x) * steepness * (1 - self._identity)
        by_fitness = _diagonal(by_fitness.sum(axis=2)) - by_fitness
        self.parents = x * births
        self._parent_slopes = (
            _diagonal(births)
            + 2 * x[:, :, None] * (chance - births[:, :, None])
            + by_fitness @ self.fitness_slopes
        )
        self._switches = x[:, :, None] * chance  # [l, m]: that a place with m takes on l.

    @cached_property
    def rates(self) -> np.ndarray:
        """The Jacobian of (x' - x) / δ. Away from the simplex its one eigenvalue is -1."""
        return _flipped(passed_on(self._rules, _flipped(self._parent_slopes))) - self._identity

    @property
    def jacobian(self) -> np.ndarray:
        """The Jacobian of the map."""
        return self._identity + self._rules.replacement * self.rates

    @cached_property
    def score_noise(self) -> np.ndarray:
        """N times the covariance that dealing and grouping give to the strategies' scores x·f."""
        noise = np.zeros_like(self.fitness_slopes)
        for players in self._players:
            noise[:, players.span, players.span] = players.score_noise()
        return noise

    @property
    def noise(self) -> np.ndarray:
        """N times the covariance that deaths, births and grouping add to the shares."""
        x, rules = self._x, self._rules
        delta = rules.replacement
        born = with_mutants(rules, self.parents)
        if rules.selection == FERMI:  # The new strategy depends on the old.
            stays = _diagonal(1 - self._switches.sum(axis=1))
            new = _flipped(with_mutants(rules, _flipped(self._switches + stays)))
            births = _diagonal(born) - _sandwich(new, _diagonal(x))
            deaths = _sandwich(new - self._identity, _one_draw_covariance(x))
        else:
            births, deaths = _one_draw_covariance(born), _one_draw_covariance(x)
        noise = delta * (1 - delta) * deaths + delta * births
        return noise + self.grouping_noise if rules.selection == REALISED else noise

    @property
    def grouping_noise(self) -> np.ndarray:
        """The part of `noise` that comes from the scores. Only "realised" has it."""
        rules = self._rules
        gain = _flipped(passed_on(rules, _flipped(self._gain), rules.replacement * rules.slope))
        return _sandwich(gain, self.score_noise)


def simplex_basis(strategies: int) -> np.ndarray:
    """Return orthonormal columns that span the changes of shares that sum to 0."""
    return np.linalg.svd(np.ones((1, strategies)))[2][1:].T
