"""What `TriggerModel` and `ExtensibleModel` share: their steps, parameters, seed and agents."""

import copy
import functools
from collections.abc import Callable
from typing import Any, ClassVar, Self

import mesa
import numpy as np

from abm.engines.population import checked_size, checked_size_or_network
from abm.model import changes, mesa_versions
from abm.model.agents import TriggerAgent, checked_indices, indices_of_levels, levels_at
from abm.model.arguments import POPULATION_SIZE, read_arguments, takes_model_arguments
from abm.model.changes import WHY_FIXED, Change
from abm.model.mesa_versions import AllAgents, refuse_resizing
from abm.model.reporters import new_collector, recorded
from abm.parameters.descriptions import FULL_NAMES, LATER_NAMES, NEWEST_NAMES, PARAMETERS
from abm.parameters.network.network import Network
from abm.parameters.parameters import Parameters, doubt_about_start
from abm.parameters.rows import COOPERATION, PAYOFF
from abm.sampling.seeds import seed_from_rng
from abm.support import checks
from abm.support.resources import require_memory

_BYTES_PER_AGENT = 800


def _then_finishing(init: Callable[..., None]) -> Callable[..., None]:
    """Make an `__init__` call `_finish_construction` at its end, if it is the outermost one."""

    @functools.wraps(init)
    def init_and_finish(self: "BaseModel", *args: Any, **kwargs: Any) -> None:
        init(self, *args, **kwargs)
        if type(self).__init__ is init_and_finish:
            self._finish_construction()

    vars(init_and_finish)["finishes"] = True
    return init_and_finish


@mesa_versions.following_the_clock
class BaseModel(mesa.Model):
    """A Mesa model whose individuals are kept in arrays, and whose parameters are attributes.

    A subclass makes the generations. It gives `generation`, `counts`, `_indices`, `_seating`,
    `_present_row`, and the three methods that raise NotImplementedError here.
    """

    _indices: np.ndarray  # Each individual's strategy, as a position in the labels.
    _seating: Any  # Has each individual's `group`, `cooperates` and `scores`.
    _present_row: np.ndarray  # The shares, the mean payoff and the cooperation.

    def _make_generations(self, generations: int) -> None:
        raise NotImplementedError

    def _assign_strategies(self, individuals: int | slice, indices: Any) -> None:
        raise NotImplementedError

    def _read_only_array(self, name: str) -> np.ndarray:
        """Return the "indices" or the "scores", in an array that will not change."""
        raise NotImplementedError

    population_size: int = POPULATION_SIZE
    generation: int
    _agent_class: type[TriggerAgent] = TriggerAgent
    _takes_networks: ClassVar[bool] = False
    _given_network: Network | None = None  # A subclass may have a `network` of its own.
    _all_views: AllAgents | None = None
    _own_names: tuple[str, ...] = ()  # Those of `LATER_NAMES` that a subclass uses for itself.
    _started = False  # The outermost `__init__` has ended.
    _enrolling = False  # The agents are being made.
    _stepping = False  # Inside a step.
    _time_runs = False  # Inside Mesa 3.5's loop over scheduled events, of which steps are some.
    _requested = 0  # The generations that `advance` wants of the coming step.
    _collected_at = -1

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        # Wrapping an inherited `__init__` again would hide that of a second parent class.
        if "__init__" in vars(cls) or not hasattr(cls.__init__, "finishes"):
            cls.__init__ = _then_finishing(cls.__init__)  # type: ignore[method-assign]

    @takes_model_arguments()
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        given = read_arguments(self, args, kwargs)
        params, size = given["params"], given["population_size"]
        if self._takes_networks:
            size, self._given_network = checked_size_or_network(params, size, "individuals")
        else:
            size = checked_size(params, size, "individuals")
        if doubt := doubt_about_start(params, size):
            checks.warn(doubt)
        self._run_seed = seed_from_rng(given["rng"])
        # Mesa wraps whatever `step` is now, and moves its clock before each call.
        self.step = self._on_tick  # type: ignore[method-assign]
        super().__init__(rng=self._run_seed)
        self._start_record(params, size)
        for name in self._own_names:  # They were set on the class, or before this call.
            changes.warn_of_own_name("subclass", params, name, getattr(self, name))
        if given.get("scenario") is not None:
            self.scenario = given["scenario"]
        self.datacollector = new_collector(
            params, given["model_reporters"], given["agent_reporters"]
        )

    def _finish_construction(self) -> None:
        self._started = True

    # Steps. One step on Mesa's clock is one row of the data collector.

    def step(self) -> None:
        """Make one generation: die, breed and mutate, then regroup and play. Collect a row."""
        self._make_generations(1)
        self._collect_row()

    def advance(self, generations: int, *, collect: bool = True) -> None:
        """Make many generations, and collect one row at the end.

        This is one step on Mesa's clock. It does not call a subclass's `step`, which may call it.

        Args:
            generations: How many, up to 1e15. With 0 nothing happens.
            collect: If False there is no row, and the clock does not move.
        """
        generations = checks.generation_count(generations)
        if not generations:
            return
        if self._stepping or not collect:
            self._make_generations(generations)
            if collect:
                self._collect_row()
            return
        self._requested = generations
        try:
            self.step()
            if self._requested:
                mesa_versions.step_without_the_clock(self)
        finally:
            self._requested = 0

    def _on_tick(self, *args: Any, **kwargs: Any) -> None:
        requested, nested = self._requested, self._stepping
        self.__dict__.update(_requested=0, _stepping=True)
        try:
            if requested:
                BaseModel.advance(self, requested)
            else:
                type(self).step(self, *args, **kwargs)
        finally:
            self.__dict__["_stepping"] = nested

    def _collect_row(self) -> None:
        again = self._collected_at == self.steps
        self.__dict__["_collected_at"] = self.steps
        self.datacollector.collect(self)
        if again:
            checks.warn(
                "one step has collected more than one row, so mesa.batch_run may report a step "
                "with another's row, and only the last agent records are kept; write "
                "advance(generations, collect=False) for all but the step's last call"
            )

    # Parameters.

    def _start_record(self, params: Parameters, size: int) -> None:
        self.__dict__["population_size"] = size
        self._in_force = params  # What the present generation was made with.
        self._find_own_names(params)
        self._mirror_parameters(params)
        self.parameter_changes: list[Change] = []  # From here on, assignments are watched.

    def _find_own_names(self, params: Parameters) -> None:
        present = [name for name in LATER_NAMES if hasattr(self, name)]
        self._own_names = tuple(
            name
            for name in present
            if not changes.repeats_parameter(params, name, getattr(self, name))
        )

    def _mirror_parameters(self, params: Parameters) -> None:
        self._params = params
        for name in PARAMETERS:
            is_method = callable(getattr(type(self), name, None))
            if not is_method and name not in self._own_names:
                self.__dict__[name] = getattr(params, name)

    @property
    def params(self) -> Parameters:
        """The parameters of the next generation. Assign this to change several at once."""
        return self._params

    @params.setter
    def params(self, params: Parameters) -> None:
        for change in changes.checked_changes(self, params):
            changes.report_parameter(self, change.name)
            self.parameter_changes.append(change)
        self._mirror_parameters(params)

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] == "_" or "parameter_changes" not in self.__dict__ or self._is_own(name, value):
            super().__setattr__(name, value)
        elif name in PARAMETERS and name != "group_size":
            self.params = self._params.replace(**{name: value})
        elif name in WHY_FIXED:
            # A subclass may well store its arguments: only another value is refused.
            if name == "population_size" and self._given_network and value is self._given_network:
                return
            if name not in self.__dict__ or not np.array_equal(value, self.__dict__[name]):
                raise changes.refusal(name)
        else:
            self._check_attribute(name, value)
            super().__setattr__(name, value)

    def _is_own(self, name: str, value: Any) -> bool:
        """Tell whether a program assigns one of `LATER_NAMES` for itself, and remember if so."""
        if name in self._own_names:
            return True
        if name not in LATER_NAMES or changes.repeats_parameter(self._params, name, value):
            return False
        is_parameter = self._is_bare or (self._started and name not in WHY_FIXED)
        if name in NEWEST_NAMES:  # Any program may have used such a name, at any time.
            is_in_use = is_parameter and getattr(self._params, name) is not None
            is_parameter = is_in_use or changes.is_new_value(name, value, self._is_bare)
        if is_parameter:
            return False
        self._own_names += (name,)
        owner = "model" if self._is_bare else "subclass"
        changes.warn_of_own_name(owner, self._params, name, value)
        return True

    @property
    def _is_bare(self) -> bool:
        """Whether this is one of our two models, and no subclass."""
        return type(self).__module__.startswith("abm.")

    def _check_attribute(self, name: str, value: Any) -> None:
        if name == "rng":
            self._follow_generator(value)
        elif name == "scenario":
            changes.check_scenario(value)
        elif name in FULL_NAMES and self._is_bare:  # A subclass may have its own N or T.
            changes.warn_of_short_name(self, name, value)
        elif self._started and name not in self.__dict__ and not hasattr(type(self), name):
            changes.warn_of_near_miss("model", name, (*PARAMETERS, "triggers"))

    # The seed.

    @property
    def seed(self) -> int:
        """The seed that repeats this run. After reseeding, the latest seed."""
        return self._run_seed

    def reset_rng(self, rng: Any = None) -> None:
        """Reseed all of the model's randomness. The present generation stays as it is.

        Args:
            rng: As for a new model. Without it, Mesa 3.3 draws a new seed, and later versions take
                the latest again.
        """
        if rng is None and mesa_versions.reset_repeats_the_seed(self):
            rng = self._run_seed
        self._reseed(seed_from_rng(rng))

    def reset_randomizer(self, seed: Any = None) -> None:
        """Do as `reset_rng` does. Mesa 3.5 deprecates this.

        Args:
            seed: The new seed, or by default the latest.
        """
        seed = self._run_seed if seed is None else seed_from_rng(seed)
        super().reset_randomizer(seed)
        self._reseed(seed)

    def _reseed(self, seed: int) -> None:
        self.parameter_changes.append(Change(self.generation, "seed", self._run_seed, seed))
        self._run_seed = seed
        self.__dict__["rng"] = np.random.default_rng(seed)
        mesa_versions.note_new_generator(self)
        self.random.seed(seed)
        self._reseed_generations(seed)

    def _reseed_generations(self, seed: int) -> None:
        """Restart any random stream that generations use besides `rng`."""

    def _follow_generator(self, rng: Any) -> None:
        """Let the generations depend on a generator that is about to become `self.rng`."""
        if not isinstance(rng, np.random.Generator):
            raise TypeError(
                f"model.rng must be a NumPy Generator, got {checks.shown(rng)}; "
                "to reseed, call reset_rng(seed)"
            )
        old, new = self.rng.bit_generator.state, rng.bit_generator.state
        if repr(old) != repr(new):  # Some generators' states hold arrays.
            self.parameter_changes.append(Change(self.generation, "rng", old, new))
            self._reseed_generations(seed_from_rng(copy.deepcopy(rng)))

    # The individuals.

    @property
    def mean_payoff(self) -> float:
        """The mean score."""
        return recorded(PAYOFF, self)

    @property
    def cooperation(self) -> float:
        """The share of individuals who cooperate, averaged over the rounds as scores are."""
        return recorded(COOPERATION, self)

    @property
    def strategy_indices(self) -> np.ndarray:
        """Each individual's position in `params.labels`, read-only, in the order of the ids.

        Assign N positions or labels to change the whole population. Its groups then play again.
        """
        return self._read_only_array("indices")

    @strategy_indices.setter
    def strategy_indices(self, indices: Any) -> None:
        checked = checked_indices(self._params, indices, self.population_size)
        self._assign_strategies(slice(None), checked)

    @property
    def triggers(self) -> np.ndarray:
        """Each individual's trigger level. It is read and assigned as `strategy_indices` is."""
        return levels_at(self._params, self.strategy_indices)

    @triggers.setter
    def triggers(self, levels: Any) -> None:
        checked = indices_of_levels(self._params, levels, self.population_size)
        self._assign_strategies(slice(None), checked)

    @property
    def scores(self) -> np.ndarray:
        """Each individual's score, as a read-only array in the same order."""
        return self._read_only_array("scores")

    @property
    def agents(self) -> AllAgents:
        """All N agents, which are made on first use."""
        if self._all_views is None:
            self._enrol()
            self._agents_by_index = list(super().agents)  # The set can be reordered.
            self._all_views = AllAgents.of(self, self._agents_by_index)
        return self._all_views

    @property
    def agent_types(self) -> list[type]:
        """The one type of agent."""
        return [self._agent_class]

    @property
    def agents_by_type(self) -> dict[type, Any]:
        """All N agents under their one type."""
        return {self._agent_class: self.agents}

    def _enrol(self) -> None:
        size = self.population_size
        way_out = "use the arrays model.triggers and model.scores"
        require_memory(_BYTES_PER_AGENT * size, f"{size:,} Mesa agents", way_out)
        self._enrolling = True
        try:
            for _ in range(size - len(super().agents)):
                self._agent_class(self)
        finally:
            self._enrolling = False
        mesa_versions.forget_agent_ids(self)

    def register_agent(self, agent: mesa.Agent) -> None:
        """Refuse any agent but the model's own."""
        if not self._enrolling:
            mesa_versions.forget_agent_ids(self)
            refuse_resizing()
        super().register_agent(agent)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """Refuse: the population size is fixed."""
        refuse_resizing()

    def remove_all_agents(self) -> None:
        """Refuse: the population size is fixed."""
        refuse_resizing()

    # Copies.

    def __copy__(self) -> Self:
        # A shallow copy would share the individuals, and its `step` would move the original.
        return copy.deepcopy(self)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_stepping": False, "_time_runs": False, "_requested": 0}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if "_own_names" not in state:  # Pickled before `LATER_NAMES` were parameters.
            self._started = True
            self._find_own_names(self._params)
        for name in set(NEWEST_NAMES) - set(self._own_names):
            if getattr(self, name, None) is not None and getattr(self._params, name) is None:
                self._own_names += (name,)  # Pickled before that was a parameter.
        self._mirror_parameters(self._params)
