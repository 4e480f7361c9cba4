"""The parameter that a bifurcation diagram varies, and its values."""

import functools
from typing import Any

import numpy as np

from abm.game.costs import costs_of
from abm.parameters.descriptions import FULL_NAMES, PARAMETERS
from abm.parameters.game import GAME_PARAMETERS
from abm.parameters.parameters import Parameters, mutation_of, require_parameters, without_warning
from abm.parameters.strategies import listing
from abm.support import checks
from mean_field.limits.log_growth import seconds_per_jacobian

LENGTH = 10.0  # Of the whole range, in the units in which log shares are measured.
_REAL = [name for name, each in PARAMETERS.items() if each.column is float]
_MOST_VALUES = 10_000
_SECONDS_PER_CALL = 1e-5  # Of the function with which a user fills in a `Game`.
_LEAST_MUTATION = 1e-250  # The map's shares must stay well above `EXTINCT`.


class OverBudgetError(Exception):
    """No more work is allowed between the given values."""


def _varied_parameter(params: Parameters, parameter: str) -> str:
    """Return the full name of a parameter that can be varied."""
    spelling = FULL_NAMES.get(parameter, parameter.replace("-", "_"))
    if params.game and spelling not in _REAL:
        raise ValueError(
            f"there is no parameter {parameter!r} that takes a real number; to vary a number in "
            "your game, give in place of params a function from that number to Parameters"
        )
    name = checks.choice("parameter", spelling, _REAL)
    if params.payoffs and name in ("temptation", "punishment"):
        raise ValueError(f"{name} has no effect, since payoffs takes its place")
    return name


def _checked_values(values: Any) -> list[float]:
    given = checks.sequence("values", values, "a list of numbers")
    rising = sorted({checks.finite("each of values", value) for value in given})
    if not 2 <= len(rising) == len(given) <= _MOST_VALUES:
        raise ValueError(
            f"values must be 2 to {_MOST_VALUES:,} numbers, all different, "
            f"got {checks.shown(given)}"
        )
    return rising


class Line:
    """Parameters along a line. A *place* on it runs from 0 to `LENGTH`.

    Attributes:
        name: The parameter's full name, or the user's name for what their function takes.
        values, places: The given values in rising order, and their places.
        given: The parameters at those values.
        varied: The names of the parameters that differ among them.
        is_logarithmic: Whether places follow the values' logarithms.
        seconds_left: What `at` may still cost, with the work that follows each call.
    """

    def __init__(self, params: Any, parameter: Any, values: Any, seconds: float) -> None:
        checks.instance("parameter", parameter, str)
        if callable(params):
            self.name, self._make = parameter, params
        else:
            require_parameters(params)
            self.name = _varied_parameter(params, parameter)
            self._make = lambda value: without_warning(**params.to_dict() | {self.name: value})
        # Each step of Newton's method asks for the same few values again.
        self.with_value = functools.lru_cache(maxsize=16)(self._checked_at)
        self.values = _checked_values(values)
        self.given: list[Parameters] = []
        for value in self.values:
            self.given.append(self.with_value(value))
        self.varied = [name for name in PARAMETERS if self._differs(name)]
        if not self.varied and callable(params):
            raise ValueError(f"the function gives the same Parameters at every {self.name}")
        self.seconds_left = seconds
        self._tabulated: set[float] = set()
        low, high = self.values[0], self.values[-1]
        self.is_logarithmic = low > 0 and high >= 30 * low
        scaled = np.log(self.values) if self.is_logarithmic else np.array(self.values)
        self.places = LENGTH * ((scaled - scaled[0]) / (scaled[-1] - scaled[0]))

    def _differs(self, name: str) -> bool:
        return len({getattr(params, name) for params in self.given}) > 1

    def _checked_at(self, value: float) -> Parameters:
        """Return all parameters, given this one's value."""
        params = self._make(value)
        checks.instance(f"the function's result at {self.name} = {value:g}", params, Parameters)
        if self.given and params.labels != self.given[0].labels:
            raise ValueError(
                f"the strategies must stay {listing(self.given[0].labels)}, but at "
                f"{self.name} = {value:g} they are {listing(params.labels)}"
            )
        mutation = mutation_of(params)
        mutation.require_reach("a bifurcation diagram")
        if mutation.rate < _LEAST_MUTATION:
            raise ValueError(
                "a bifurcation diagram needs a mutation_rate above 0, and at least "
                f"{_LEAST_MUTATION:g}, got {mutation.rate:.3g}: without mutation every "
                "mixture of neutral strategies is a fixed point; try 1e-6"
            )
        return params

    def value_at(self, place: float) -> float:
        """Return the parameter's value. Beyond an end it is that of the end."""
        low, high = self.values[0], self.values[-1]
        part = min(max(place / LENGTH, 0), 1)
        if self.is_logarithmic:
            return min(max(low ** (1 - part) * high**part, low), high)
        return min(low + part * (high - low), high)

    def at(self, place: float) -> Parameters:
        """Return all parameters at a place, and count the cost of working with them."""
        value = self.value_at(place)
        params = self.with_value(value)
        self.seconds_left -= seconds_per_jacobian(params)
        if set(self.varied) & set(GAME_PARAMETERS) and value not in self._tabulated:
            self._tabulated.add(value)
            costs = costs_of(params)
            self.seconds_left -= costs.making
            if "game" in self.varied:
                self.seconds_left -= _SECONDS_PER_CALL * costs.nodes
        if self.seconds_left < 0:
            raise OverBudgetError
        return params
