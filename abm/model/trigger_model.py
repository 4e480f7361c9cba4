"""The finite population as a Mesa model, on a compiled engine."""

from typing import Any

import numpy as np

from abm.model import old_pickles
from abm.model.agents import NodeAgent
from abm.model.arguments import takes_model_arguments
from abm.model.base_model import BaseModel
from abm.model.editable_network import EditableNetwork
from abm.model.editable_population import EditablePopulation
from abm.model.seating import Seating


class TriggerModel(BaseModel):
    """N individuals who play in random groups or on a network, die, breed and mutate.

    With `rng=s` the model is replicate 0 of `simulate(seed=s)`. Its `datacollector` holds a row
    for generation 0 and one for each call of `step` or `advance`. Each parameter is an attribute;
    a new value holds from the next generation, and is noted in `parameter_changes`.

    Args:
        population_size: N, from n to 1e9. Or a `Network`, whose agents also have their `node` and
            their `neighbours`.
        group_size, temptation, punishment, payoffs, continuation, error_rate, game: The game, as in
            `Parameters`.
        replacement, mutation_rate, mutation_matrix, selection, intensity: The process, likewise.
        initial, strategies, group_mix, preferred_sizes: The population, likewise.
        rng: A seed, its digits as text, or a NumPy generator or seed sequence to draw one from.
            Without it a seed is drawn, and kept as `seed`.
        model_reporters, agent_reporters: More reporters for the `datacollector`.
        params: A `Parameters`, for the values that are not given one by one. It may also come
            first, as in `TriggerModel(params, 5000)`.
        scenario: A Mesa 3.5 scenario, with a subclass's own settings.

    Raises:
        ValueError: If a value is out of range, or the population does not fit in memory.
        TypeError: If an argument is unknown, or of the wrong kind.

    Example:
        >>> model = TriggerModel(population_size=60, group_size=3, rng=1)
        >>> model.step()
        >>> model.advance(99)
        >>> model.datacollector.get_model_vars_dataframe()["generation"].tolist()
        [0, 1, 100]
    """

    _takes_networks = True
    _population: Any

    @takes_model_arguments()
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self._given_network:
            self._agent_class = NodeAgent
            self._population = EditableNetwork(self._params, self._given_network)
        else:
            self._population = EditablePopulation(self._params, self.population_size)
        self._population.begin(self.seed)
        self._collect_row()

    def _make_generations(self, generations: int) -> None:
        if self._in_force is not self._params:
            self._population.adopt(self._params)
            self._in_force = self._params
        self._population.advance(generations)

    @property
    def generation(self) -> int:  # type: ignore[override]
        """The number of generations made so far."""
        return self._population.generation

    @property
    def counts(self) -> np.ndarray:
        """The number of individuals with each strategy, in the order of `params.labels`."""
        self._population.refresh()
        return self._population.state.counts.copy()

    @property
    def _indices(self) -> np.ndarray:  # type: ignore[override]
        return self._population.buffers.strategies

    @property
    def _seating(self) -> Seating:
        return self._population.seating

    @property
    def _present_row(self) -> np.ndarray:  # type: ignore[override]
        self._population.refresh()
        return self._population.row

    def _assign_strategies(self, individuals: int | slice, indices: Any) -> None:
        self._population.assign(individuals, indices)

    def _read_only_array(self, name: str) -> np.ndarray:
        return self._population.snapshot(name)

    def _reseed_generations(self, seed: int) -> None:
        self._population.reseed(seed)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_roster" in state:
            old_pickles.upgrade_trigger_model(self)
