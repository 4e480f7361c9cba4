"""Make runs from every side until they give an answer, or the budget ends."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.engines.catalogue import checked_tolerance, doubt_about, engine_settings
from abm.engines.strain import doubts_of
from abm.game.interface import new_game
from abm.parameters.network.fit import as_played
from abm.parameters.parameters import mutation_of
from abm.sampling.seeds import derive_seed
from abm.support.parallel import Progress, stages
from mean_field.finite_size.steady import advice
from mean_field.finite_size.steady.epochs import Epochs
from mean_field.finite_size.steady.favoured import Contest
from mean_field.finite_size.steady.places import (
    Bounds,
    Place,
    bounds_at_rest,
    bounds_in_motion,
    find_places,
)
from mean_field.finite_size.steady.plan import Request, engines_for, exact_seconds, starts_of
from mean_field.finite_size.steady.result import SteadyState, states_table
from mean_field.finite_size.steady.runs import EngineRun, ModelRun, Run
from mean_field.limits.landmarks import Landmarks

_MOST_FLOOR = 0.01
# Sooner than after so many turnovers, runs may only seem to rest, as mutants have yet to gather.
_TURNOVERS_TO_REST = 3
_ROOM_TO_REPEAT = 2  # Other runs may need one more epoch.
_FOR_ESCAPES = 0.5  # Of what is left of the budget, since longer runs may yet meet.
_STILL_MOVING = "the runs have not come to rest, so the long run may lie beyond where they went"
_SKIPPED = (
    "the model's step() makes several generations and only the last is seen, so shares that "
    "alternate may be seen in one phase alone; let it make one"
)


class Finding(NamedTuple):
    """What the epochs so far show, in the units of their scale."""

    kind: str
    places: list[Place]
    bounds: Bounds


def _judge(epochs: Epochs, request: Request) -> Finding:
    least, most = np.zeros_like(epochs.scale.top), epochs.scale.top
    if not epochs.made:
        return Finding("unsettled", [], Bounds(least, most, chance=np.zeros_like(most)))
    for epoch in epochs.made:  # A user's scores can leave the range of the payoffs.
        least = np.minimum(least, epoch.least.min(axis=0))
        most = np.maximum(most, epoch.most.max(axis=0))
    places = find_places(epochs.made, min(request.precision / 2, _MOST_FLOOR))
    if len(places) == 1 and places[0].measured:
        bounds = bounds_at_rest(places, least, most)
        reach = advice.main_values(epochs.scale, bounds.high - bounds.low).max() / 2
        return Finding("precise" if reach <= request.precision else "rough", places, bounds)
    long_enough = epochs.generations >= _TURNOVERS_TO_REST * mutation_of(request.params).time_scale
    if long_enough and all(len(place.measured) > 1 for place in places):
        return Finding("several", places, bounds_at_rest(places, least, most))
    return Finding("unsettled", places, bounds_in_motion(epochs.made[-1], least, most))


def _states(epochs: Epochs, places: Sequence[Place], names: Sequence[str]) -> pd.DataFrame:
    rows = []
    for place in places:
        means = place.run_means() if place.measured else epochs.made[-1].mean[place.runs]
        starts = tuple(dict.fromkeys(names[run] for run in place.runs))
        rows.append([*epochs.scale.unscaled(means.mean(axis=0)), starts, place.lasted])
    return states_table(epochs.scale.names, rows)


def _table(epochs: Epochs, finding: Finding) -> pd.DataFrame:
    scale = epochs.scale
    mean = np.full(len(scale.names), math.nan)
    if finding.kind in ("precise", "rough"):
        mean = finding.places[0].run_means().mean(axis=0)
    columns = {"mean": mean, "low": finding.bounds.low, "high": finding.bounds.high}
    return pd.DataFrame({name: scale.unscaled(each) for name, each in columns.items()}, scale.names)


class Sampler:
    """Estimates the steady state at one size, with what is left of the budget after `found`."""

    def __init__(self, request: Request, size: int, seed: int, found: Landmarks) -> None:
        self._request, self._size, self._seed = request, size, seed
        self._found = found
        self._contest: Contest | None = None
        self._starts = starts_of(request.params, found.ends)
        self._seconds_left = request.seconds - found.seconds

    def sample(self, workers: int, progress: Progress) -> SteadyState:
        """Return the estimate. Leaps show how long runs must be, and so whether exact ones fit."""
        params = self._request.params
        if self._seconds_left > 0:
            # A table is made here, where Ctrl-C can stop it, and then kept.
            new_game(as_played(params, self._request.network))
        if self._request.model:
            return self._on(None, 1, progress)  # It is Python, which one core runs at a time.
        first, exact = engines_for(self._request, self._size)
        result = self._on(first, workers, progress)
        if exact is None or result.kind != "precise":
            return result
        generations = _ROOM_TO_REPEAT * result.generations * len(self._starts)
        if generations * exact_seconds(params, self._size, exact) > self._seconds_left:
            return result
        repeated = self._on(exact, workers, progress)
        return repeated if repeated.kind == "precise" else result

    def _new_runs(self, engine: str | None) -> list[Run]:
        runs: list[Run] = []
        for number, (_, start) in enumerate(self._starts):
            seed = derive_seed(self._seed, f"N={self._size}, run {number}")
            if model := self._request.model:
                runs.append(ModelRun(start, self._size, model, seed))
            else:
                runs.append(EngineRun(start, self._size, str(engine), seed, self._request.network))
        return runs

    def _on(self, engine: str | None, workers: int, progress: Progress) -> SteadyState:
        """Run on one engine, or else in the user's model."""
        request = self._request
        left = max(self._seconds_left / request.seconds, 0)
        _already_spent, report = stages(progress, [1 - left, left])
        runs = self._new_runs(engine)
        epochs = Epochs(runs, request, self._seconds_left)
        finding = _judge(epochs, request)
        while finding.kind != "precise" and epochs.add_one(workers, report):
            finding = _judge(epochs, request)
            if finding.kind == "several":  # Now, since the runs would leave nothing of the budget.
                self._weigh_escapes(epochs, workers, report)
        self._seconds_left = epochs.most_seconds - epochs.seconds
        return self._result(engine, epochs, finding)

    def _weigh_escapes(self, epochs: Epochs, workers: int, progress: Progress) -> None:
        """Find the escapes between the attractors, once, at the cost of later epochs."""
        if self._contest or len(self._found.attracting) < 2:
            return
        done, left = epochs.seconds / epochs.most_seconds, epochs.most_seconds - epochs.seconds
        params, seconds = self._request.params, _FOR_ESCAPES * left
        self._contest = Contest(params, self._found, seconds, workers, lambda _: progress(done))
        epochs.most_seconds -= self._contest.seconds

    def _result(self, engine: str | None, epochs: Epochs, finding: Finding) -> SteadyState:
        request, size = self._request, self._size
        table = _table(epochs, finding)
        table.attrs = request.attrs(self._seed, population_size=size) | {"runs": len(self._starts)}
        doubts = [_STILL_MOVING if finding.kind == "unsettled" and epochs.made else ""]
        if any(isinstance(run, ModelRun) and run.skips for run in epochs.runs):
            doubts.append(_SKIPPED)
        if engine:
            table.attrs |= engine_settings(engine, None)
            doubts.append(doubt_about(request.params, size, engine))
            doubts += doubts_of(epochs.strains, checked_tolerance(engine, None), timing=False)
        states = _states(epochs, finding.places, [name for name, _ in self._starts])
        verdict = ""
        if finding.kind == "several" and self._contest:
            states["favoured"], verdict, about_escapes = self._contest.favour(states, size)
            doubts += about_escapes
        to_do = advice.what_to_do(request, size, finding.kind, epochs, finding.bounds, verdict)
        generations = epochs.generations
        return SteadyState(
            finding.kind, table, states, generations, to_do, tuple(filter(None, doubts))
        )
