"""The pieces that `ExtensibleModel`'s rules, and users' own, are written with."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from abm.model.array_model import ArrayModel
from abm.model.rule_tools import competition
from abm.model.rule_tools.groups import EMPTY, Groups, padded, stacked
from abm.model.rule_tools.returns import as_array, checked_integers, checked_scores
from abm.parameters.parameters import pools_of, rules_of

_pools_of = lru_cache(maxsize=16)(pools_of)  # It rounds in exact fractions, which is slow.


class RuleHelpers(ArrayModel):
    """Methods to call from a rule. Each follows the model's present parameters."""

    pad = staticmethod(padded)

    def deal(self) -> dict[int, np.ndarray]:
        """Return {group size: indices}: everyone in random order, split as `group_mix` says."""
        order, pools = self.rng.permutation(self.population_size), {}
        counts = _pools_of(self.params, self.population_size).tolist()
        for size, count in zip(rules_of(self.params).sizes.tolist(), counts, strict=True):
            pools[size], order = order[:count], order[count:]
        return pools

    def partition(self, pools: Mapping[int, np.ndarray]) -> np.ndarray:
        """Cut each pool into groups, in its order. Random guests fill up a pool's last group."""
        blocks = []
        for size, pool in pools.items():
            if len(pool) < size:
                raise ValueError(f"partition() cannot fill a group of {size} from {len(pool)}")
            if left_over := len(pool) % size:
                guests = self.rng.choice(pool[:-left_over], size - left_over, replace=False)
                pool = np.concatenate([pool, guests])
            blocks.append(np.asarray(pool).reshape(-1, size))
        return stacked(blocks)

    def play(self, groups: Any) -> np.ndarray:
        """Let groups play, and return the scores as [group, seat]. An empty seat has 0."""
        if self._present_games is not None and groups is self._present_games.groups.members:
            return self._present_games.by_seat[0].copy()
        return self._as_groups(groups, "play()").play(self._level_array, self.params)[0]

    def from_first_group(self, groups: Any, by_seat: np.ndarray) -> np.ndarray:
        """Return each individual's entry of `by_seat` in the first group that lists it, or NaN."""
        checked = self._as_groups(groups, "from_first_group()")
        if np.shape(by_seat) != checked.members.shape:
            raise ValueError(
                f"from_first_group() takes a value for each seat, shape {checked.members.shape}, "
                f"got shape {np.shape(by_seat)}"
            )
        return checked.own(np.asarray(by_seat, float), np.nan)

    def _as_groups(self, groups: Any, taker: str) -> Groups:
        if self._formed_groups is not None and groups is self._formed_groups.members:
            return self._formed_groups
        return Groups(groups, f"{taker} takes", self.population_size, self.params.group_size)

    @property
    def expected_scores(self) -> np.ndarray:
        """Each individual's π: its mean score in the unchanged game, over uniformly random groups.

        Every selection rule but "realised" uses it. Override it along with groups or scores.
        """
        pools = _pools_of(self.params, self.population_size)
        return competition.expected_by_level(self.counts, pools, self.params)[self._level_array]

    def parent_chances(self, scores: np.ndarray) -> np.ndarray:
        """Return the chances, summing to 1, that individuals with these scores become a parent."""
        if self.params.selection == "fermi":
            raise ValueError("'fermi' compares pairs and has no weights; use imitation_chances()")
        scores = self._finite(scores, "parent_chances()", np.size(scores))[None]
        return competition.parent_chances(scores, np.ones(scores.shape, bool), self.params)[0]

    def imitation_chances(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Return 1 / (1 + exp(-s·(other - own))) for pairs of scores, as "fermi" has it."""
        own, other = (self._finite(x, "imitation_chances()", np.size(own)) for x in (own, other))
        fermi = self.params
        if fermi.selection != "fermi":
            fermi = fermi.replace(selection="fermi")
        return competition.imitation_chances(own, other, fermi)

    @staticmethod
    def _finite(scores: Any, taker: str, length: int) -> np.ndarray:
        return checked_scores(scores, f"{taker} takes {length:,} finite scores", length)

    def compete(self, dead: np.ndarray, rivals: np.ndarray) -> np.ndarray:
        """Return a parent for each place from among its `rivals[place, rival]`, by their `scores`.

        The model's selection rule decides. Under "fermi" the one in the place meets a uniform
        rival, and may stay. Entries of -1 are skipped.
        """
        top = self.population_size - 1
        dead = checked_integers(dead, "compete() takes the places as indices", top)
        demand = (
            f"compete() takes a row of rivals from 0 to {top:,} for each of {len(dead):,} places"
        )
        if not len(dead):
            return dead
        rivals = as_array(rivals, demand, "iu", 2).astype(np.int64)
        present, scores = rivals != EMPTY, self.scores
        if len(rivals) != len(dead) or not present.any(axis=1).all():
            raise ValueError(f"{demand}, got {present.any(axis=1).sum():,} rows with a rival")
        checked_integers(rivals[present], "compete() takes rivals", top)
        fermi = self.params.selection == "fermi"
        weights = present
        if not fermi:
            weights = competition.parent_chances(scores[rivals], present, self.params)
        chosen = rivals[np.arange(len(dead)), competition.draw_columns(weights, self.rng)]
        if not fermi:
            return chosen
        chances = self.imitation_chances(scores[dead], scores[chosen])
        return np.where(self.rng.random(len(dead)) < chances, chosen, dead)
