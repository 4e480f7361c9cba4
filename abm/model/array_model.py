"""The state behind `ExtensibleModel`, and the loop that calls and checks its five rules."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from abm.model.agents import ExtensibleAgent
from abm.model.arguments import takes_model_arguments
from abm.model.base_model import BaseModel
from abm.model.rule_tools.groups import Games, Groups
from abm.model.rule_tools.inheritance import inherited_names, one_each, replaced
from abm.model.rule_tools.returns import checked_deaths, checked_integers, checked_scores, read_only
from abm.parameters.descriptions import PARAMETERS
from abm.parameters.parameters import rules_of
from abm.support import checks
from abm.support.resources import require_memory

_BYTES_PER_INDIVIDUAL = 200
_OF_THE_GAME = ("temptation", "punishment", "payoffs", "continuation", "group_mix")
_LINEAGE = ("born", "parent", "founder")
_TAKEN = {  # The attributes of models and agents that their classes do not show.
    *PARAMETERS,
    *("population_size", "parameter_changes", "inherited", "offspring", "datacollector"),
    *("running", "steps", "time", "model", "unique_id", "pos"),
}


def _then_starting(init: Callable[..., None]) -> Callable[..., None]:
    """Make generation 0 wait for the outermost `__init__`, whose attributes the rules may need."""

    @functools.wraps(init)
    def init_and_start(self: "ArrayModel", *args: Any, **kwargs: Any) -> None:
        init(self, *args, **kwargs)
        if type(self).__init__ is init_and_start:
            self._ensure_generation_zero()

    return init_and_start


class ArrayModel(BaseModel):
    """A population in NumPy arrays. A generation replaces the arrays, and changes none in place.

    Attributes:
        inherited: The names of the arrays that offspring inherit.
        offspring: While `mutate` runs, the offspring's values of those arrays, which it may change.
    """

    form_groups: Callable[..., Any]
    score_groups: Callable[..., Any]
    choose_deaths: Callable[..., Any]
    choose_parents: Callable[..., Any]
    mutate: Callable[..., Any]

    inherited: Any = ()
    _agent_class = ExtensibleAgent
    _formed_groups: Groups | None = None
    _present_games: Games | None = None
    _known_row: np.ndarray | None = None
    _playing = _started = False

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.__init__ = _then_starting(cls.__init__)  # type: ignore[method-assign]

    @takes_model_arguments(inherited=())
    def __init__(self, *args: Any, inherited: Any = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        size = self.population_size
        require_memory(_BYTES_PER_INDIVIDUAL * size, f"{size:,} individuals", "use TriggerModel")
        counts = self._params.initial_counts(size)
        self._level_array = self.rng.permutation(np.repeat(np.arange(len(counts)), counts))
        self._generations_made = 0
        self._born, self._parent = np.zeros(size, np.int64), np.full(size, -1, np.int64)
        self._founder = np.arange(size, dtype=np.int64)
        self.offspring: dict[str, Any] = {}
        self.inherited = inherited if inherited_names(inherited) else self.inherited

    def _ensure_generation_zero(self) -> None:
        """Play generation 0 and collect its row, unless the subclass has."""
        if self._started:
            return
        self._started = True
        self._adopt_parameters()
        self._warn_if_games_are_idle()
        self._played()
        collector = self.datacollector
        if not (any(collector.model_vars.values()) or collector._agent_records):
            self._collect_row()

    def _make_generations(self, generations: int) -> None:
        self._ensure_generation_zero()
        for _ in range(generations):
            self._adopt_parameters()
            self._played()
            self._replace_the_dead()
            self._played()

    def _adopt_parameters(self) -> None:
        """Bring changed parameters into force, starting with the games that decide the parents."""
        old, new = self._in_force, self._params
        if old is new:
            return
        self._in_force = new
        if any(getattr(old, name) != getattr(new, name) for name in _OF_THE_GAME):
            self._present_games = self._known_row = None
        if old.group_mix != new.group_mix:
            self._formed_groups = None
        if old.selection != new.selection:
            self._warn_if_games_are_idle()

    def _warn_if_games_are_idle(self) -> None:
        def own(name: str) -> bool:
            owner = next(cls for cls in type(self).__mro__ if name in vars(cls))
            return name in vars(self) or not owner.__module__.startswith("abm.")

        selection = self._params.selection
        if selection == "realised" or own("choose_parents") or own("expected_scores"):
            return
        for name in filter(own, ("form_groups", "score_groups")):
            checks.warn(
                f"your {name}() does not affect who breeds: selection={selection!r} uses the "
                "scores expected in random groups. Use selection='realised', or override the "
                "property expected_scores, for example to return self.scores"
            )

    def _demand(self, method: str) -> str:
        return f"{type(self).__name__}.{method}() must return"

    def _replace_the_dead(self) -> None:
        """Nothing changes until all three rules have passed their checks."""
        size, top, demand = self.population_size, self._params.group_size, self._demand
        dead = self.choose_deaths()
        dead = checked_deaths(dead, f"{demand('choose_deaths')} distinct indices", size)
        births, parents = len(dead), self.choose_parents(dead)
        one_for_each = f"for each of the {births:,} dead"
        parents = checked_integers(
            parents, f"{demand('choose_parents')}, {one_for_each}, an index", size - 1, births
        )
        self.offspring = {name: getattr(self, name)[parents] for name in self.inherited}
        levels = self.mutate(self._level_array[parents])
        levels = checked_integers(
            levels, f"{demand('mutate')}, {one_for_each}, a level", top, births
        )
        new = {
            "_level_array": levels,
            "_born": self._generations_made + 1,
            "_parent": parents,
            "_founder": self._founder[parents],
        }
        for name, values in self.offspring.items():
            checks.choice("a name that mutate() sets in offspring", name, self.inherited)
            new[name] = one_each(f"offspring[{name!r}] after mutate()", values, births)
        self.__dict__.update(
            {name: replaced(getattr(self, name), dead, values) for name, values in new.items()},
            offspring={},
            _generations_made=self._generations_made + 1,
            _formed_groups=None,
            _present_games=None,
            _known_row=None,
        )

    def _played(self) -> Games:
        """Return this generation's games, forming and scoring the groups if that is still to do."""
        if self._playing:
            raise RuntimeError(
                "this generation's scores and groups cannot be read in form_groups() or "
                "score_groups(), which make them; keep earlier ones in an inherited attribute"
            )
        if self._present_games is None:
            self._playing = True
            try:
                return self._form_and_score()
            except BaseException:
                self._present_games = None
                raise
            finally:
                self._playing = False
        return self._present_games

    def _form_and_score(self) -> Games:
        size, n = self.population_size, self._params.group_size
        if self._formed_groups is None:
            self._formed_groups = Groups(self.form_groups(), self._demand("form_groups"), size, n)
        games = self._present_games = Games(self._formed_groups, self._level_array, self._params)
        scores = self.score_groups(read_only(self._formed_groups.members))
        try:
            demand = f"{self._demand('score_groups')} {size:,} finite scores"
            games.scores = checked_scores(scores, demand, size)
        except ValueError as error:
            if len(absent := np.flatnonzero(self._formed_groups.seats < 0)):
                self._formed_groups = None
                raise ValueError(
                    f"{error}. form_groups() left {len(absent):,} out of every group, such as "
                    f"individual {absent[0]}; seat them, or give them a score"
                ) from None
            raise
        return games

    @property
    def _seating(self) -> Games:
        return self._played()

    @property
    def _present_row(self) -> np.ndarray:  # type: ignore[override]
        games = self._played()
        if self._known_row is None:
            size, scale = self.population_size, rules_of(self._params).scale
            mean_payoff = (games.scores / scale).sum() / size * scale  # The sum may be too large.
            self._known_row = np.concatenate([self.counts / size, [mean_payoff, games.cooperation]])
        return self._known_row

    def _assign_levels(self, individuals: int | slice, levels: Any) -> None:
        if self._playing:
            raise RuntimeError("levels cannot change while groups form and play; use mutate()")
        if not self._level_array.flags.writeable:  # Somebody holds it as `triggers`.
            self._level_array = self._level_array.copy()
        self._level_array[individuals] = levels
        self._present_games = self._known_row = None

    def _read_only_array(self, name: str) -> np.ndarray:
        return read_only(self._level_array if name == "triggers" else self._played().scores)

    @property
    def generation(self) -> int:  # type: ignore[override]
        """The number of generations made so far."""
        return self._generations_made

    @property
    def counts(self) -> np.ndarray:
        """The number of individuals with each level, shape (n + 1,)."""
        return np.bincount(self._level_array, minlength=self._params.group_size + 1)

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

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] == "_":
            object.__setattr__(self, name, value)
        elif "_level_array" not in vars(self):
            super().__setattr__(name, value)
        elif name in _LINEAGE:
            raise AttributeError(
                f"{name} is a record of descent; add an inherited attribute instead"
            )
        elif name == "inherited":
            self._inherit(value)
        elif name in vars(self).get("inherited", ()):
            self.__dict__[name] = one_each(name, value, self.population_size)
        else:
            super().__setattr__(name, value)

    def _inherit(self, inherited: Any) -> None:
        names, arrays = inherited_names(inherited), {}
        for name in names:
            is_code = hasattr(getattr(type(self), name, None), "__get__")  # A method or a property.
            if is_code or name in _TAKEN or hasattr(ExtensibleAgent, name):
                raise ValueError(f"{name!r} cannot be inherited, as the model or its agents use it")
            first = inherited[name] if isinstance(inherited, Mapping) else getattr(self, name, 0)
            arrays[name] = one_each(name, first, self.population_size)
        self.__dict__.update(arrays, inherited=names)

    def __getstate__(self) -> dict[str, Any]:
        if self._playing:
            raise RuntimeError("a model cannot be copied while its groups form and play")
        return super().__getstate__()
