"""Where the mean field ends up from one initial population."""

import dataclasses
import math

import numpy as np

from abm.parameters.labels import shares_text, sizes_text
from abm.parameters.parameters import Parameters, mutation_of, require_parameters, rules_of
from abm.parameters.rules import EXPONENTIAL
from abm.support import checks
from abm.support.parallel import Tick, ignore
from abm.support.report import Report
from mean_field.dynamics.replicator import seconds_per_step
from mean_field.limits.cycles import CycleFinder
from mean_field.limits.fixed_points import (
    attracts_the_solver,
    is_at_rest,
    is_stable,
    is_unstable_equilibrium,
    nearby_root,
)
from mean_field.limits.integrators import (
    Integrator,
    MapIntegrator,
    StiffIntegrator,
    seconds_per_solver_step,
)
from mean_field.limits.log_growth import seconds_per_jacobian
from mean_field.limits.pools import least_size_for_pools, small_pool_text
from mean_field.limits.swings import MANY_CROSSINGS, confirmed_period, why_undecided

MOST_BUDGET = 1e6
_MAP_SECONDS = 4.0
_SOLVER_SECONDS = 3.0
_CROSSINGS = 30_000  # Each costs as much as hundreds of the map's steps.
LEAD_IN = 10_000
_SMALL_REPLACEMENT = 0.2
# Two budgets for the map, in units of the time scale of mutation.
_MAP_IS_ENOUGH = 100
_MAP_IS_QUICK = 1000
_ARRIVED = 1e-3  # How near every log share must be to a fixed point's.

# A kind of end that no user sees: the solver rests at a fixed point that is unstable under the map.
_FALSE_REST = "false rest"

_NO_MUTATION = (
    "without mutation absent strategies cannot invade, and neutral mixtures stay as they are"
)
_UNREACHABLE = "no series of mutations leads {}, so some absent strategies may be unable to invade"
_NUDGE = "the least nudge, such as any finite population's noise, leads elsewhere"
_UNSTABLE_START = f"the start is an unstable equilibrium: {_NUDGE}"
_UNSTABLE_END = f"the start leads exactly to an unstable equilibrium: {_NUDGE}"
_CONTINUOUS_CYCLE = "the cycle is that of the continuous-time approximation"
_SOLVER_IN_DOUBT = (
    "the path was followed in continuous time, and at this large a replacement or intensity the "
    'map may end elsewhere; use long_run with method="map", or raise budget'
)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class LongRun(Report):
    """The long-run behaviour of the mean field.

    Attributes:
        kind: "fixed point", "cycle", "undecided", or "unstable equilibrium" if the map comes to
            rest where the least nudge would lead elsewhere. Chaos is undecided, with a `note`.
        mean_payoff, std_payoff: The time average and standard deviation of the mean payoff: over
            whole cycles, or if undecided over the last stretch that was followed.
        period: A cycle's length in generations, and otherwise None.
        shares, cooperation: Their time averages.
        state: Shares on the attractor, or the last ones reached.
        method: "map", or "stiff solver" for the continuous-time approximation.
        note: Anything that qualifies the result.
        params: The parameters, whose `labels` name the entries of `shares` and `state`.
        doubts: Why the result may be wrong, and what to change.
    """

    kind: str
    mean_payoff: float
    std_payoff: float
    period: float | None
    shares: np.ndarray
    cooperation: float
    state: np.ndarray
    method: str
    note: str
    _: dataclasses.KW_ONLY
    # The defaults serve results that an earlier version stored.
    params: Parameters | None = None
    doubts: tuple[str, ...] = ()

    def _facts(self) -> dict[str, str]:
        params = self.params or Parameters(group_size=len(self.shares) - 1)
        payoff = f"{self.mean_payoff:#.4g}"
        if self.kind in ("cycle", "undecided"):
            payoff += f" (standard deviation {self.std_payoff:#.4g})"
        return {
            "kind": self.kind,
            "mean payoff": payoff,
            "period": f"{self.period:,.0f} generations" if self.period else "",
            "shares": shares_text(params, self.shares),
            "group sizes": sizes_text(params, self.shares),
            "method": self.method,
            "note": "" if self.note in self.doubts else self.note,
        }


def long_run(params: Parameters, method: str = "auto", budget: float = 1) -> LongRun:
    """Follow the mean field from `params.initial` until it reaches a fixed point or a cycle.

    A fixed point is confirmed as a root of the map that is stable under the map.

    Args:
        params: The game, the rates and the initial population.
        method: "map" iterates. "stiff solver" follows the map in continuous time, which has the
            map's fixed points but only approximates its cycles. "auto" iterates where that is
            quick, or where the solver is in doubt and the budget allows.
        budget: Scales the steps allowed before the result is undecided. 1 is a few seconds of one
            core. It is counted in steps, so the result does not depend on the machine's speed.

    Returns:
        A `LongRun`, whose `kind` is "fixed point", "cycle", "unstable equilibrium" or "undecided".

    Raises:
        ValueError: If a value is out of range, or the stiff solver is asked for where mutation
            does not lead from every strategy to every other.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> long_run(Parameters(group_size=2, mutation_rate=0.05)).kind
        'fixed point'
    """
    require_parameters(params)
    check_method(params, method)
    return Follower(params, checked_budget(budget)).settle(params.initial_shares, method)


def check_method(params: Parameters, method: str) -> None:
    """Check that `long_run` can follow these parameters by this method."""
    checks.choice("method", method, ("auto", MapIntegrator.method, StiffIntegrator.method))
    if method == StiffIntegrator.method:
        mutation_of(params).require("method 'stiff solver'", "; use method='map'")


def checked_budget(budget: float) -> float:
    """Check the factor on the number of steps allowed."""
    return checks.real("budget", budget, MOST_BUDGET, positive=True)


def generations_allowed(params: Parameters, budget: float) -> int:
    """Return for how many generations the map is followed from one start."""
    return math.ceil(budget * _MAP_SECONDS / seconds_per_step(params))


class Follower:
    """Does `long_run`'s work from any shares. `tick` is only called to allow a stop.

    Attributes:
        seconds: The estimated cost so far.
    """

    def __init__(self, params: Parameters, budget: float, tick: Tick = ignore) -> None:
        self.seconds = 0.0
        self._params = params
        self._budget = budget
        self._tick = tick
        self._generations = generations_allowed(params, budget)
        self._mutation = mutation_of(params)
        # Mutation shapes the long run over some tens of times its time scale.
        self._reach = self._generations * self._mutation.pace

    def settle(self, x: np.ndarray, method: str = "auto") -> LongRun:
        """Return where the shares `x` end up."""
        params, end = self._params, self._end_from(x, method)
        if end.kind == "undecided":
            end = dataclasses.replace(end, doubts=(end.note,))
        elif end.method == StiffIntegrator.method and not _is_gradual(params):
            end = dataclasses.replace(end, note=_SOLVER_IN_DOUBT, doubts=(_SOLVER_IN_DOUBT,))
        if params.preferred_sizes and end.kind != "undecided":
            least = float(least_size_for_pools(params, np.array([end.shares, end.state])).max())
            limit = f"{small_pool_text(least)}, so a smaller population may end elsewhere"
            end = dataclasses.replace(end, note=f"{end.note}; {limit}" if end.note else limit)
        return end

    def _end_from(self, x: np.ndarray, method: str) -> LongRun:
        """Take the method that was asked for, or for "auto" the one that suits the budget."""
        if is_unstable_equilibrium(self._params, x):  # Rounding would choose the way out.
            path = MapIntegrator(self._params, x, self._tick)
            return _at_rest(path, "unstable equilibrium", x, _UNSTABLE_START)
        can_be_solved = self._mutation.connects and self._mutation.pace >= 1e-30
        if method == MapIntegrator.method or not can_be_solved:
            return self._by_map(x)
        if method == StiffIntegrator.method:
            return self._by_solver(x)
        if self._reach >= _MAP_IS_ENOUGH and not _is_gradual(self._params):
            return self._by_map(x)
        if self._reach >= _MAP_IS_QUICK:
            return self._by_map_then_solver(x)
        return self._by_solver_then_map(x)

    def _by_map(self, x: np.ndarray) -> LongRun:
        return self._along(MapIntegrator(self._params, x, self._tick), self._generations)

    def _by_solver(self, x: np.ndarray) -> LongRun:
        end = self._solve(self._lead_in(x).state)
        return self._by_map(end.state) if end.kind == _FALSE_REST else end

    def _by_map_then_solver(self, x: np.ndarray) -> LongRun:
        first = self._by_map(x)
        if first.kind != "undecided":
            return first
        end = self._solve(first.state)
        return first if end.kind == _FALSE_REST else end

    def _by_solver_then_map(self, x: np.ndarray) -> LongRun:
        first = self._lead_in(x)
        if first.kind != "undecided":
            return first
        end = self._solve(first.state)
        if end.kind == _FALSE_REST:
            return self._by_map(end.state)
        if end.kind == "undecided" and self._reach >= _MAP_IS_ENOUGH:
            return self._by_map(first.state)
        return end

    def _lead_in(self, x: np.ndarray) -> LongRun:
        """Begin the solver's path by the map, so that fast early change leads to its basin."""
        steps = min(LEAD_IN, self._generations)
        return self._along(MapIntegrator(self._params, x, self._tick), steps)

    def _solve(self, x: np.ndarray) -> LongRun:
        steps = math.ceil(self._budget * _SOLVER_SECONDS / seconds_per_solver_step(self._params))
        path = StiffIntegrator(self._params, x, self._tick)
        path.most_steps = steps
        return self._along(path, steps)

    def _along(self, path: Integrator, steps: int) -> LongRun:
        end = _follow(path, steps, self._budget)
        self.seconds += path.seconds
        return end


def _is_gradual(params: Parameters) -> bool:
    """Tell whether a generation changes so little that the solver keeps close to the map."""
    rules = rules_of(params)
    steepness = 1.0
    if rules.selection >= EXPONENTIAL:
        steepness = rules.slope * (rules.highest - rules.lowest)
    return bool(rules.replacement * max(steepness / 2, 1) <= _SMALL_REPLACEMENT)


def _follow(path: Integrator, steps: int, budget: float) -> LongRun:
    """Follow `path` in rounds of growing length, looking for an attractor."""
    pace = mutation_of(path.params).pace
    slow_time = 1 / pace if pace else 0
    most_crossings = MANY_CROSSINGS + budget * _CROSSINGS
    finder = CycleFinder(path.widest_section(), slow_time, most_crossings)
    sample = min(LEAD_IN, steps // 4)  # The generations from which swings are judged.
    length = path.first_round
    while True:
        length = min(length, steps)
        crossings_before = len(finder.crossings)
        start, started = path.shares.copy(), path.time
        path.follow(length, finder)
        if finder.period and finder.is_sure:
            return _cycle(path, finder.period)
        if end := _end_at_rest(path):
            return end
        if period := confirmed_period(path, finder, slow_time, sample):
            return _cycle(path, period)

        steps -= length
        if steps <= 0 or path.failed or finder.done:
            note = why_undecided(path, finder, sample)
            result = _result(path, "undecided", start, max(path.time - started, 1), note)
            return dataclasses.replace(result, state=path.shares)
        widest = path.widest_section()
        if len(finder.crossings) == crossings_before:
            finder = CycleFinder(widest, slow_time, most_crossings)
        # The last round takes what is left, so that averages over it are not cut short.
        length = steps if steps < 3 * length else int(1.5 * length)


def _end_at_rest(path: Integrator) -> LongRun | None:
    """Return the result if `path` has come to rest."""
    params, x = path.params, path.shares
    path.seconds += 2 * seconds_per_jacobian(params)
    by_solver = isinstance(path, StiffIntegrator)
    if not by_solver and is_unstable_equilibrium(params, x):
        return _at_rest(path, "unstable equilibrium", x, _UNSTABLE_END)
    mutation = mutation_of(params)
    if not (mutation.connects and mutation.pace):
        note = _UNREACHABLE.format(mutation.unreachable) if mutation.pace else _NO_MUTATION
        return _at_rest(path, "fixed point", x, note) if is_at_rest(params, x) else None
    root = nearby_root(params, x, _ARRIVED)
    if root is None:
        return None
    if is_stable(params, root):
        return _at_rest(path, "fixed point", root, "")
    if by_solver and attracts_the_solver(params, root):
        return _result(path, _FALSE_REST, x, 1, "")
    return None


def _at_rest(path: Integrator, kind: str, root: np.ndarray, note: str) -> LongRun:
    result = _result(MapIntegrator(path.params, root, path.tick), kind, root, 1, note)
    return dataclasses.replace(result, std_payoff=0.0, method=path.method)


def fixed_point_at(params: Parameters, root: np.ndarray) -> LongRun:
    """Describe a stable root of the map."""
    return _at_rest(MapIntegrator(params, root, ignore), "fixed point", root, "")


def _cycle(path: Integrator, period: float) -> LongRun:
    if isinstance(path, StiffIntegrator):
        note, duration = _CONTINUOUS_CYCLE, period
    else:  # A period need not be whole, so short cycles are averaged many times over.
        note, duration = "", period * math.ceil(LEAD_IN / period)
    result = _result(path, "cycle", path.shares / path.shares.sum(), duration, note)
    return dataclasses.replace(result, period=float(period))


def _result(path: Integrator, kind: str, start: np.ndarray, duration: float, note: str) -> LongRun:
    *shares, payoff, cooperation, square = path.average(start, duration).tolist()
    return LongRun(
        kind=kind,
        mean_payoff=payoff * path.rules.scale,
        std_payoff=math.sqrt(max(square - payoff**2, 0)) * path.rules.scale,
        period=None,
        shares=np.array(shares),
        cooperation=min(cooperation, 1.0),
        state=start,
        method=path.method,
        note=note,
        params=path.params,
    )
