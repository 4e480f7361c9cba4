"""The map's derivative, and the noise that one generation adds to a finite population."""

from functools import cached_property

import numpy as np
from scipy import special

from abm.game.cascade.pair_moments import pair_moments
from abm.parameters.rules import EXPONENTIAL, FERMI, REALISED, ModelRules

_LARGEST_EXPONENT = 600


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[:, :, None])[:, :, 0]


def _diagonal(vectors: np.ndarray) -> np.ndarray:
    return vectors[:, :, None] * np.eye(vectors.shape[1])


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[:, :, None] * vectors[:, None, :]


def _one_draw_covariance(shares: np.ndarray) -> np.ndarray:
    return _diagonal(shares) - _outer(shares)


def _sandwich(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    return outer @ inner @ outer.swapaxes(1, 2)


class Linearisation:
    """One generation, to first order, at each of the shares `states[t]`.

    Matrices have shape (len(states), n + 1, n + 1). Scores are in units of `ModelRules.scale`.

    Attributes:
        fitness: f, shape (len(states), n + 1).
        fitness_slopes: The derivative of f_l by x_m.
        parents: p, the levels of offspring before mutation.
    """

    def __init__(self, rules: ModelRules, states: np.ndarray) -> None:
        x = np.ascontiguousarray(states)
        self._rules, self._x, self._identity = rules, x, np.eye(x.shape[1])
        self._pools = [
            (int(size), share, pair_moments(x, size, table, rules.continuation))
            for size, share, table in zip(rules.sizes, rules.mix, rules.tables, strict=True)
        ]
        self.fitness = np.sum([share * _times(p.means, x) for _, share, p in self._pools], axis=0)
        self.fitness_slopes = sum(share * (g - 1) * pairs.means for g, share, pairs in self._pools)
        if rules.selection == FERMI:
            self._by_imitation()
        else:
            self._by_weights()

    def _by_weights(self) -> None:
        """Find p and its derivative, where p is proportional to x times a weight."""
        rules, x, f = self._rules, self._x, self.fitness
        if rules.selection == EXPONENTIAL:
            best = np.where(x > 0, f, -np.inf).max(axis=1, keepdims=True)
            weights = np.exp((rules.slope * (f - best)).clip(max=_LARGEST_EXPONENT))
            slopes = rules.slope * (x * weights)
        else:
            weights, slopes = rules.floor + rules.slope * f, rules.slope * x
        scoreless = (x * weights).sum(axis=1) <= 0  # Then parents are uniform.
        weights[scoreless], slopes[scoreless] = 1, 0
        total = (x * weights).sum(axis=1)
        self.parents = x * weights / total[:, None]
        # How the parents' shares answer to each level's total weight.
        self._gain = (self._identity - self.parents[:, :, None]) / total[:, None, None]
        by_share = _diagonal(weights) + slopes[:, :, None] * self.fitness_slopes
        self._parent_slopes = self._gain @ by_share

    def _by_imitation(self) -> None:
        """Find p and its derivative under "fermi": p_l = 2·x_l·Σ_m x_m·chance[l, m] / (Σx)²."""
        x, f, slope = self._x, self.fitness, self._rules.slope
        chance = special.expit(slope * (f[:, :, None] - f[:, None, :]))  # That m imitates l.
        births, steepness = 2 * _times(chance, x), 2 * slope * chance * chance.swapaxes(1, 2)
        by_fitness = _outer(x) * steepness * (1 - self._identity)
        by_fitness = _diagonal(by_fitness.sum(axis=2)) - by_fitness
        self.parents = x * births
        self._parent_slopes = (
            _diagonal(births)
            + 2 * x[:, :, None] * (chance - births[:, :, None])
            + by_fitness @ self.fitness_slopes
        )
        self._switches = x[:, :, None] * chance  # [l, m]: that a place with level m takes on l.

    @cached_property
    def rates(self) -> np.ndarray:
        """The Jacobian of (x' - x) / δ. Away from the simplex its one eigenvalue is -1."""
        return (1 - self._rules.mutation_rate) * self._parent_slopes - self._identity

    @property
    def jacobian(self) -> np.ndarray:
        """The Jacobian of the map."""
        return self._identity + self._rules.replacement * self.rates

    @cached_property
    def score_noise(self) -> np.ndarray:
        """N times the covariance that dealing and grouping give to the levels' mean scores x·f.

        It is that of independent groups, less the part that their composition explains: summed
        over all groups of all pools, the composition is the population's.
        """
        x = self._x
        independent = sum(
            share
            * (
                _diagonal(x * pairs.squares)
                + (g - 1) * _outer(x) * pairs.products
                - g * _outer(x * _times(pairs.means, x))
            )
            for g, share, pairs in self._pools
        )
        response = _diagonal(self.fitness) + x[:, :, None] * self.fitness_slopes
        return independent - _sandwich(response, _one_draw_covariance(x))

    @property
    def noise(self) -> np.ndarray:
        """N times the covariance that deaths, births and grouping add to the shares."""
        x, rules = self._x, self._rules
        delta, mu = rules.replacement, rules.mutation_rate
        born = (1 - mu) * self.parents + mu / x.shape[1]
        if rules.selection == FERMI:  # The new level depends on the old.
            stays = _diagonal(1 - self._switches.sum(axis=1))
            new = (1 - mu) * (self._switches + stays) + mu / x.shape[1]
            births = _diagonal(born) - _sandwich(new, _diagonal(x))
            deaths = _sandwich(new - self._identity, _one_draw_covariance(x))
        else:
            births, deaths = _one_draw_covariance(born), _one_draw_covariance(x)
        noise = delta * (1 - delta) * deaths + delta * births
        if rules.selection == REALISED:
            gain = delta * (1 - mu) * rules.slope * self._gain
            noise += _sandwich(gain, self.score_noise)
        return noise


def simplex_basis(levels: int) -> np.ndarray:
    """Return orthonormal columns that span the changes of shares that sum to 0."""
    return np.linalg.svd(np.ones((1, levels)))[2][1:].T
