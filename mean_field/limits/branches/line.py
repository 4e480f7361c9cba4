"""The parameter that a bifurcation diagram varies, and its values."""

from typing import Any

import numpy as np

from abm.game.costs import costs_of
from abm.parameters.descriptions import FULL_NAMES, PARAMETERS
from abm.parameters.game import GAME_PARAMETERS
from abm.parameters.parameters import Parameters, without_warning
from abm.support import checks
from mean_field.limits.log_growth import seconds_per_jacobian

LENGTH = 10.0  # Of the whole range, in the units in which log shares are measured.
_REAL = [name for name, each in PARAMETERS.items() if each.column is float]
_MOST_VALUES = 10_000
_LEAST_MUTATION = 1e-250  # The map's shares must stay well above `EXTINCT`.


class OverBudgetError(Exception):
    """No more work is allowed between the given values."""


class Line:
    """Parameters along a line. A *place* on it runs from 0 to `LENGTH`.

    Attributes:
        name: The parameter's full name.
        values, places: The given values in rising order, and their places.
        is_logarithmic: Whether places follow the values' logarithms.
        seconds_left: What `at` may still cost, with the work that follows each call.
    """

    def __init__(self, params: Parameters, parameter: Any, values: Any, seconds: float) -> None:
        checks.instance("parameter", parameter, str)
        spelling = FULL_NAMES.get(parameter, parameter.replace("-", "_"))
        self.name = checks.choice("parameter", spelling, _REAL)
        if params.payoffs and self.name in ("temptation", "punishment"):
            raise ValueError(f"{self.name} has no effect, since payoffs takes its place")
        given = checks.sequence("values", values, "a list of numbers")
        self.values = sorted({checks.finite("each of values", value) for value in given})
        if not 2 <= len(self.values) == len(given) <= _MOST_VALUES:
            raise ValueError(
                f"values must be 2 to {_MOST_VALUES:,} numbers, all different, "
                f"got {checks.shown(given)}"
            )
        low, high = self.values[0], self.values[-1]
        for end in (low, high):
            rate = params.replace(**{self.name: end}).mutation_rate
            if rate < _LEAST_MUTATION:
                raise ValueError(
                    "a bifurcation diagram needs a mutation_rate above 0, and at least "
                    f"{_LEAST_MUTATION:g}, got {rate:.3g}: without mutation every mixture of "
                    "neutral strategies is a fixed point; try 1e-6"
                )
        self.seconds_left = seconds
        self._tabulated: set[float] = set()
        self._settings = params.to_dict()
        self.is_logarithmic = low > 0 and high >= 30 * low
        scaled = np.log(self.values) if self.is_logarithmic else np.array(self.values)
        self.places = LENGTH * ((scaled - scaled[0]) / (scaled[-1] - scaled[0]))

    def value_at(self, place: float) -> float:
        """Return the parameter's value. Beyond an end it is that of the end."""
        low, high = self.values[0], self.values[-1]
        part = min(max(place / LENGTH, 0), 1)
        if self.is_logarithmic:
            return min(max(low ** (1 - part) * high**part, low), high)
        return min(low + part * (high - low), high)

    def with_value(self, value: float) -> Parameters:
        """Return all parameters, given this one's value."""
        return without_warning(**self._settings | {self.name: value})

    def at(self, place: float) -> Parameters:
        """Return all parameters at a place, and count the cost of working with them."""
        value = self.value_at(place)
        params = self.with_value(value)
        self.seconds_left -= seconds_per_jacobian(params)
        if self.name in GAME_PARAMETERS and value not in self._tabulated:
            self._tabulated.add(value)
            self.seconds_left -= costs_of(params).making
        if self.seconds_left < 0:
            raise OverBudgetError
        return params
