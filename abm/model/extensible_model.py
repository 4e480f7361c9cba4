"""The model as five rules on NumPy arrays. Override a method to change that rule alone."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from abm.model import mesa_versions, old_pickles
from abm.model.agents import ExtensibleAgent
from abm.model.arguments import takes_model_arguments
from abm.model.base_model import BaseModel
from abm.model.rule_tools import calls, competition, inheritance
from abm.model.rule_tools.groups import Games, Groups, padded, partition
from abm.model.rule_tools.returns import checked_scores, read_only
from abm.parameters.descriptions import LATER_NAMES, PARAMETERS
from abm.parameters.game import GAME_PARAMETERS
from abm.parameters.mutation import mutants_of
from abm.parameters.parameters import pools_of, preferences_of, rules_of, start_counts
from abm.support.resources import require_memory

_BYTES_PER_INDIVIDUAL = 200
_LINEAGE = ("born", "parent", "founder")
_NOT_INHERITABLE = {
    *PARAMETERS,
    *dir(ExtensibleAgent),
    *("population_size", "parameter_changes", "inherited", "offspring", "datacollector"),
    *("running", "steps", "time", "model", "unique_id", "pos"),
} - {"strategy", *LATER_NAMES}

_pools_of = lru_cache(maxsize=16)(pools_of)  # It rounds in exact fractions, which is slow.


class ExtensibleModel(BaseModel):
    """N individuals who form groups, play, die, breed and mutate, by rules that you can replace.

    A generation calls `choose_deaths`, `choose_parents` and `mutate`, which all see the population
    as it was. The offspring then take their places, and `form_groups` and `score_groups` follow.
    Generation 0 is played once your own `__init__` has ended. What each method returns is checked.

    An individual is an index into arrays such as `triggers`, `scores`, `born` and `parent`.
    Draw random numbers from `self.rng`. Unchanged, the model has the same law as `TriggerModel`,
    though not the same run for a seed.

    Args:
        population_size: N, at least one group.
        group_size, temptation, punishment, payoffs, continuation, error_rate, game: The game, as in
            `Parameters`.
        replacement, mutation_rate, mutation_matrix, selection, intensity: The process, likewise.
        initial, strategies, group_mix, preferred_sizes: The population, likewise.
        rng, model_reporters, agent_reporters, params, scenario: As in `TriggerModel`.
        inherited: The names of your own attributes that offspring copy from their parents, or a
            mapping from the names to their first values. Each is an array on the model, and an
            attribute of the agents.

    Attributes:
        offspring: While `mutate` runs, the offspring's values of the inherited arrays.

    Raises:
        ValueError: If a value is out of range, or the population does not fit in memory.
        TypeError: If an argument is unknown, or of the wrong kind. A rule that returns something
            wrong raises one of these two, with the method's name.

    Example:
        >>> class WorstDies(ExtensibleModel):
        ...     def choose_deaths(self):
        ...         return [self.scores.argmin()]
        >>> model = WorstDies(population_size=60, group_size=3, rng=1)
        >>> model.step()
        >>> int((model.born == 1).sum())
        1
    """

    # The five rules.

    def form_groups(self) -> np.ndarray:
        """Return the indices of individuals as [group, seat]. A smaller group's row ends in -1."""
        pools = self.deal()  # Everyone in random order, in one pool for each size of group.
        return self.partition(pools)  # Guests from a pool's full groups fill up its last.

    def score_groups(self, groups: np.ndarray) -> np.ndarray:
        """Return the N scores. A guest keeps the score from the first group that lists it."""
        by_seat = self.play(groups)
        return self.from_first_group(groups, by_seat)

    def choose_deaths(self) -> np.ndarray:
        """Return who dies: δN individuals, rounded up with the chance of the fraction."""
        whole, fraction = divmod(self.params.replacement * self.population_size, 1)
        deaths = int(whole) + (self.rng.random() < fraction)
        return self.rng.choice(self.population_size, deaths, replace=False)

    def choose_parents(self, dead: np.ndarray) -> np.ndarray:
        """Return a parent for each place. One who does not imitate is its own parent."""
        size = self.population_size
        scores = self.scores if self.params.selection == "realised" else self.expected_scores
        if self.params.selection != "fermi":
            return self.rng.choice(size, len(dead), p=self.parent_chances(scores))
        others = (dead + self.rng.integers(1, size, len(dead))) % size
        chances = self.imitation_chances(scores[dead], scores[others])
        return np.where(self.rng.random(len(dead)) < chances, others, dead)

    def mutate(self, levels: np.ndarray) -> np.ndarray:
        """Return the offspring's strategies, given their parents'. They are places in `labels`."""
        mutates = self.rng.random(len(levels)) < self.params.mutation_rate
        mutants = mutants_of(self.rng, self.params, levels)  # Uniform, or by `mutation_matrix`.
        return np.where(mutates, mutants, levels)

    # What the rules are written with.

    pad = staticmethod(padded)

    def rate_cooperation(self, groups: np.ndarray) -> np.ndarray:
        """Return the share of rounds in which each individual cooperates, in its first group.

        Override this along with `score_groups`, if scores come from other seats than those.

        Args:
            groups: Indices as [group, seat], in the form that `form_groups` returns.
        """
        return self._as_groups(groups).first_values(self.cooperation_by_seat(groups), 0)

    def deal(self) -> dict[int, np.ndarray]:
        """Return {group size: indices}: everyone in random order, in the pool of their size."""
        order = self.rng.permutation(self.population_size)
        sizes = rules_of(self.params).sizes.tolist()
        if self.params.preferred_sizes:
            preferred = preferences_of(self.params)[self._indices[order]]
            return {size: order[preferred == size] for size in sizes}
        ends = _pools_of(self.params, self.population_size).cumsum()
        return dict(zip(sizes, np.split(order, ends[:-1]), strict=True))

    def partition(self, pools: Mapping[int, np.ndarray]) -> np.ndarray:
        """Cut each pool into groups, in its order. Random guests fill up a pool's last group.

        Args:
            pools: {group size: indices}, as `deal` returns them.
        """
        return partition(pools, self.params, self.rng)

    def play(self, groups: Any) -> np.ndarray:
        """Let groups play, and return the scores as [group, seat]. An empty seat has 0.

        Args:
            groups: Indices as [group, seat], in the form that `form_groups` returns.
        """
        return self._games_in(groups, "play()").by_seat.scores.copy()

    def cooperation_by_seat(self, groups: Any) -> np.ndarray:
        """Return the share of rounds in which each cooperates, as [group, seat].

        Args:
            groups: Indices as [group, seat], in the form that `form_groups` returns.
        """
        return self._games_in(groups, "cooperation_by_seat()").by_seat.cooperation.copy()

    def from_first_group(self, groups: Any, by_seat: np.ndarray) -> np.ndarray:
        """Return each individual's entry of `by_seat` in the first group that lists it, or NaN.

        Args:
            groups: Indices as [group, seat], in the form that `form_groups` returns.
            by_seat: A value for each of those seats.
        """
        checked = self._as_groups(groups, "from_first_group()")
        if np.shape(by_seat) != checked.members.shape:
            raise ValueError(
                f"from_first_group() takes a value for each seat, shape {checked.members.shape}, "
                f"got shape {np.shape(by_seat)}"
            )
        return checked.first_values(np.asarray(by_seat, float), np.nan)

    @property
    def expected_scores(self) -> np.ndarray:
        """Each individual's π, its mean score in the unchanged game over uniformly random groups.

        Every selection rule but "realised" uses it. Override it along with groups or scores.
        """
        pools = _pools_of(self.params, self.population_size)
        return competition.expected_by_strategy(self.counts, pools, self.params)[self._indices]

    def parent_chances(self, scores: np.ndarray) -> np.ndarray:
        """Return the chances, summing to 1, that individuals with these scores become a parent.

        Args:
            scores: One for each candidate. The model's rule, unless "fermi", weighs them.
        """
        if self.params.selection == "fermi":
            raise ValueError("'fermi' compares pairs and has no weights; use imitation_chances()")
        scores = checked_scores(scores, "parent_chances() takes", np.size(scores))[None]
        return competition.parent_chances(scores, np.ones(scores.shape, bool), self.params)[0]

    def imitation_chances(self, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Return 1 / (1 + exp(-s·(other - own))) for pairs of scores, as "fermi" has it.

        Args:
            own, other: The scores of those who may imitate, and of those whom they meet.
        """
        own = checked_scores(own, "imitation_chances() takes", np.size(own))
        other = checked_scores(other, "imitation_chances() takes", len(own))
        return competition.imitation_chances(own, other, self.params)

    def compete(self, dead: np.ndarray, rivals: np.ndarray) -> np.ndarray:
        """Return a parent for each place from among its `rivals[place, rival]`, by their `scores`.

        The model's selection rule decides. Under "fermi" the one in the place meets a uniform
        rival, and may stay. Entries of -1 are skipped, and one without rivals is its own parent.

        Args:
            dead: The indices of the places.
            rivals: A row of individuals' indices for each place.
        """
        return competition.compete(dead, rivals, self.scores, self.params, self.rng)

    # The population. A generation replaces its arrays, and changes none in place.

    inherited: Any = ()
    _agent_class = ExtensibleAgent
    _formed_groups: Groups | None = None
    _present_games: Games | None = None
    _known_row: np.ndarray | None = None
    _playing = False

    @takes_model_arguments(inherited=())
    def __init__(self, *args: Any, inherited: Any = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        size = self.population_size
        require_memory(_BYTES_PER_INDIVIDUAL * size, f"{size:,} individuals", "use TriggerModel")
        counts = start_counts(self.params, size)
        self._indices = self.rng.permutation(np.repeat(np.arange(len(counts)), counts))
        self._generations_made = 0
        self._born = np.zeros(size, np.int64)
        self._parent = np.full(size, -1, np.int64)
        self._founder = np.arange(size, dtype=np.int64)
        self.offspring: dict[str, Any] = {}
        # Assigning makes the arrays, also for the names that a subclass has declared.
        self.inherited = inherited if inheritance.inherited_names(inherited) else self.inherited

    @property
    def generation(self) -> int:  # type: ignore[override]
        """The number of generations made so far."""
        return self._generations_made

    @property
    def counts(self) -> np.ndarray:
        """The number of individuals with each strategy, in the order of `params.labels`."""
        return np.bincount(self._indices, minlength=len(self.params.labels))

    @property
    def born(self) -> np.ndarray:
        """The generation in which each individual took its place, read-only."""
        return read_only(self._born)

    @property
    def parent(self) -> np.ndarray:
        """The index that each individual's parent had, or -1 in generation 0, read-only."""
        return read_only(self._parent)

    @property
    def founder(self) -> np.ndarray:
        """The index of each individual's ancestor in generation 0, read-only."""
        return read_only(self._founder)

    @property
    def _seating(self) -> Games:
        return self._played()

    @property
    def _present_row(self) -> np.ndarray:  # type: ignore[override]
        games = self._played()
        if self._known_row is None:
            size = self.population_size
            scale = rules_of(self.params).scale
            mean_payoff = (games.scores / scale).sum() / size * scale  # The sum may be too large.
            means = [mean_payoff, games.cooperation.sum() / size]
            self._known_row = np.concatenate([self.counts / size, means])
        return self._known_row

    def _read_only_array(self, name: str) -> np.ndarray:
        return read_only(self._indices if name == "indices" else self._played().scores)

    def _assign_strategies(self, individuals: int | slice, indices: Any) -> None:
        if self._playing:
            raise RuntimeError("strategies cannot change while groups form and play; use mutate()")
        if not self._indices.flags.writeable:  # Somebody holds this array.
            self._indices = self._indices.copy()
        self._indices[individuals] = indices
        self._forget_games(and_groups=bool(self.params.preferred_sizes))

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] == "_" or "_indices" not in self.__dict__:
            super().__setattr__(name, value)
        elif name in _LINEAGE:
            raise AttributeError(
                f"{name} is a record of descent; add an inherited attribute instead"
            )
        elif name == "inherited":
            self._inherit(value)
        elif name in self.__dict__.get("inherited", ()):
            values = inheritance.one_each(name, value, self.population_size)
            inheritance.store(self.__dict__, name, values)
        else:
            super().__setattr__(name, value)

    def _inherit(self, inherited: Any) -> None:
        for name in inheritance.inherited_names(inherited):
            if name in LATER_NAMES and name not in self._own_names:
                self._own_names += (name,)
                del self.__dict__[name]
        arrays = inheritance.first_arrays(self, inherited, _NOT_INHERITABLE)
        self.__dict__["inherited"] = tuple(arrays)
        for name, values in arrays.items():
            inheritance.store(self.__dict__, name, values)

    def __getstate__(self) -> dict[str, Any]:
        if self._playing:
            raise RuntimeError("a model cannot be copied while its groups form and play")
        return super().__getstate__()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_level_array" in state:
            old_pickles.upgrade_extensible_model(self)
        for name in self.inherited:
            inheritance.store(self.__dict__, name, state[name])

    # The loop that calls the rules.

    def _finish_construction(self) -> None:
        """Play generation 0, now that the rules have their attributes, and collect its row."""
        if self._started:
            return
        self._started = True
        self._adopt_parameters()
        calls.warn_if_games_are_idle(self)
        calls.warn_if_cooperation_is_arbitrary(self, self._played().groups)
        if not mesa_versions.has_rows(self.datacollector):
            self._collect_row()

    def _make_generations(self, generations: int) -> None:
        self._finish_construction()
        for _ in range(generations):
            self._adopt_parameters()
            self._played()
            self._replace_the_dead()
            self._played()

    def _adopt_parameters(self) -> None:
        """Bring changed parameters into force, starting with the games that decide the parents."""
        old, new = self._in_force, self.params
        if old is new:
            return
        self._in_force = new
        if any(
            getattr(old, name) != getattr(new, name) for name in (*GAME_PARAMETERS, "group_mix")
        ):
            self._forget_games(and_groups=old.group_mix != new.group_mix)
        if old.selection != new.selection:
            calls.warn_if_games_are_idle(self)

    def _replace_the_dead(self) -> None:
        new = calls.breed(self, self._indices)
        dead, parents = new.places, new.parents
        passed_on = {
            name: inheritance.replaced(getattr(self, name), dead, values)
            for name, values in new.inherited.items()
        }
        # One update changes everything, so that Ctrl-C cannot leave half a generation.
        self.__dict__.update(
            passed_on,
            _indices=inheritance.replaced(self._indices, dead, new.indices),
            _born=inheritance.replaced(self._born, dead, self._generations_made + 1),
            _parent=inheritance.replaced(self._parent, dead, parents),
            _founder=inheritance.replaced(self._founder, dead, self._founder[parents]),
            _generations_made=self._generations_made + 1,
            _formed_groups=None,
            _present_games=None,
            _known_row=None,
            offspring={},
        )
        for name, values in passed_on.items():
            inheritance.store(self.__dict__, name, values)

    def _played(self) -> Games:
        """Return this generation's games, forming and scoring the groups if that is still to do."""
        if self._playing:
            raise RuntimeError(
                "this generation's scores and groups cannot be read in form_groups() or "
                "score_groups(), which make them; keep earlier ones in an inherited attribute"
            )
        if self._present_games is not None:
            return self._present_games
        self._playing = True
        try:
            return self._form_and_score()
        except BaseException:
            leaves_some_out = self._formed_groups and self._formed_groups.seats.min() < 0
            self._forget_games(and_groups=bool(leaves_some_out))
            raise
        finally:
            self._playing = False

    def _form_and_score(self) -> Games:
        if self._formed_groups is None:
            self._formed_groups = calls.form_groups(self)
        groups = self._formed_groups
        games = self._present_games = Games(groups, self._indices, self.params)
        games.scores = calls.score_groups(self, groups)
        games.rated_by_user = calls.overrides(self, "rate_cooperation")
        if games.rated_by_user:
            games.cooperation = calls.rate_cooperation(self, groups)
        else:
            games.cooperation = groups.first_values(games.by_seat.cooperation, 0)
        return games

    def _forget_games(self, and_groups: bool) -> None:
        self._present_games = self._known_row = None
        if and_groups:
            self._formed_groups = None

    def _as_groups(self, groups: Any, taker: str = "rate_cooperation()") -> Groups:
        if self._formed_groups is not None and groups is self._formed_groups.members:
            return self._formed_groups
        return Groups(groups, f"{taker} takes", self.population_size, self.params.group_size)

    def _games_in(self, groups: Any, taker: str) -> Games:
        if self._present_games is not None and groups is self._present_games.groups.members:
            return self._present_games
        return Games(self._as_groups(groups, taker), self._indices, self.params)
