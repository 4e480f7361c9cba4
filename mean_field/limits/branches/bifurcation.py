"""A bifurcation diagram: every fixed point and stable cycle that is found along a parameter."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.tables import game_note, odd_stride, provenance
from abm.parameters.labels import named_shares, share_columns, size_columns, size_shares
from abm.parameters.parameters import Parameters
from abm.parameters.rows import COOPERATION, PAYOFF, SHARES
from abm.sampling.seeds import resolve_seed
from abm.support.parallel import ProgressLike, ignore, reporting, stages
from abm.support.report import Report
from abm.support.resources import worker_count
from mean_field.dynamics.replicator import iterate
from mean_field.limits.attractors import doubts_about
from mean_field.limits.branches.continuation import Branch, Node
from mean_field.limits.branches.line import Line
from mean_field.limits.branches.search import Cycles, Search
from mean_field.limits.integrators import StiffIntegrator
from mean_field.limits.long_run import LongRun, checked_budget

_LEADING = ("branch", "kind", "stable")
_MAIN = {"mean_payoff": PAYOFF, "cooperation": COOPERATION}
_OF_CYCLES = ["period", *(f"{name}_{end}" for name in _MAIN for end in ("least", "most")), "method"]
_SAMPLES = 5000  # Of a cycle, for its least and most.
_LISTED = 4
_SECONDS_FOR_BRANCHES = 240


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Bifurcation(Report):
    """The outcome of `bifurcation`. Each table has the parameter as a column of its full name.

    Attributes:
        table: A row for each fixed point and each stable cycle at each given value: its `branch`,
            `kind`, whether it is `stable`, and its `mean_payoff`, `cooperation` and shares. For a
            cycle those are time averages, and it also has its `period`, the `*_least` and `*_most`
            of both quantities, and the `method` of `long_run`. Its `attrs` hold the settings.
            With a function, the `parameters` there are those at the least value.
        events: Each place where a stable state is gained or lost, with the state's values there.
            Its `kind` is "fold", "hopf", "flip" or "branch point", which are located between the
            given values, or "end of cycle", at the last given value that has the cycle.
        curves: Many more fixed points, in their order along each branch, for drawing it.
        unsure: The values at which a branch was lost, or a run of the map stayed undecided.
        doubts: What may be missing, and what to change.
    """

    table: pd.DataFrame
    events: pd.DataFrame
    curves: pd.DataFrame
    unsure: tuple[float, ...]
    doubts: tuple[str, ...]

    def _facts(self) -> dict[str, str]:
        attrs = self.table.attrs
        name, values = attrs["parameter"], attrs["values"]
        facts = {name: f"{len(values):,} values from {values[0]:g} to {values[-1]:g}"}
        for (branch, kind), rows in self.table.groupby(["branch", "kind"]):
            stable = f"stable at {rows.loc[rows['stable'], name].nunique()} of the values"
            span = f"from {rows[name].min():.4g} to {rows[name].max():.4g}"
            facts[f"branch {branch}"] = f"{kind}s {span}, {stable}"
        if (self.table["method"] == StiffIntegrator.method).any():
            facts["note"] = "cycles from the stiff solver are a continuous-time approximation"
        return facts | {"game": game_note(attrs), "seed": str(attrs["seed"])}

    def _shown_table(self) -> pd.DataFrame | None:
        shown = ["branch", "kind", self.table.attrs["parameter"], *_MAIN]
        return self.events[shown] if len(self.events) else None


def _row_at(params: Parameters, shares: np.ndarray) -> np.ndarray:
    return iterate(params, 0, 1, 0, start=shares)[0][0]


def _values_of(params: Parameters, row: np.ndarray) -> dict[str, Any]:
    shares = row[SHARES]
    main = {name: row[column] for name, column in _MAIN.items()}
    return main | named_shares(params, shares) | size_shares(params, shares)


def _node_row(line: Line, branch: int, node: Node) -> dict[str, Any]:
    params = line.with_value(node.value)
    row = {line.name: node.value, "branch": branch, "kind": "fixed point", "stable": node.stable}
    return row | _values_of(params, _row_at(params, node.shares))


def _rows_round(params: Parameters, cycle: LongRun) -> np.ndarray:
    """Return rows from all round a cycle. A short one is passed many times."""
    assert cycle.period
    if cycle.method == StiffIntegrator.method:
        states, _ = StiffIntegrator(params, cycle.state, ignore).samples(cycle.state, cycle.period)
        return np.array([_row_at(params, x) for x in states[:: math.ceil(len(states) / _SAMPLES)]])
    generations = max(math.ceil(cycle.period), _SAMPLES)
    every = odd_stride(generations, _SAMPLES)
    return iterate(params, generations, every, generations, start=cycle.state)[0]


def _cycle_row(line: Line, branch: int, value: float, cycle: LongRun) -> dict[str, Any]:
    params = line.with_value(value)
    row = {line.name: value, "branch": branch, "kind": "cycle", "stable": True}
    row |= _values_of(params, np.array([*cycle.shares, cycle.mean_payoff, cycle.cooperation]))
    seen = _rows_round(params, cycle)
    for name, column in _MAIN.items():
        row |= {f"{name}_least": seen[:, column].min(), f"{name}_most": seen[:, column].max()}
    return row | {"period": cycle.period, "method": cycle.method}


def _last_of(cycles: Cycles, search: Search, line: Line, hopfs: list[float]) -> Iterator[int]:
    """Yield the index of each end of a branch of cycles that nothing else explains."""
    for index, beyond in ((min(cycles), min(cycles) - 1), (max(cycles), max(cycles) + 1)):
        if not 0 <= beyond < len(line.values):
            continue
        low, high = sorted((line.values[index], line.values[beyond]))
        is_undecided = any(end.kind == "undecided" for end in search.ends[beyond])
        if not (is_undecided or any(low <= hopf <= high for hopf in hopfs)):
            yield index


def _listed(line: Line, values: list[float]) -> str:
    more = f" and {len(values) - _LISTED} more" if len(values) > _LISTED else ""
    return f"{line.name} = {', '.join(f'{value:.4g}' for value in values[:_LISTED])}{more}"


def _unsure_values(line: Line, search: Search, branches: list[Branch]) -> dict[str, list[float]]:
    """Return each cause of doubt, with the values that have it."""
    way_out = "raise budget" if line.seconds_left < 0 else "try a range that ends before that"
    lost = f"a branch of fixed points was lost, so it may go on; {way_out}"
    found = {lost: sorted(value for branch in branches for value in branch.lost_at)}
    nodes = [node for branch in branches for node in branch.nodes if node.is_given]
    for value, ends in zip(line.values, search.ends, strict=True):
        causes = [*doubts_about(end for end in ends if end.kind != "fixed point")]
        # Stable and unstable fixed points come in pairs, but for one.
        if sum(node.value == value for node in nodes) % 2 == 0:
            causes.append(
                "an even number of fixed points was found, so one is missing; raise budget"
            )
        for cause in dict.fromkeys(causes):
            found.setdefault(cause, []).append(value)
    return {cause: values for cause, values in found.items() if values}


def _quantities(line: Line) -> list[str]:
    return [*_MAIN, *share_columns(line.given[0]), *size_columns(line.given[0])]


def _result(
    line: Line, search: Search, branches: list[Branch], attrs: dict[str, Any]
) -> Bifurcation:
    rows, events, curves = [], [], []
    for number, branch in enumerate(branches):
        for node in branch.nodes:
            curves.append(_node_row(line, number, node))
            if node.is_given:
                rows.append(curves[-1])
            if node.event:
                events.append(curves[-1] | {"kind": node.event})
    hopfs = [float(event[line.name]) for event in events if event["kind"] in ("hopf", "flip")]
    for number, cycles in enumerate(search.cycles, len(branches)):
        found = {k: _cycle_row(line, number, line.values[k], cycles[k]) for k in cycles}
        rows += found.values()
        ends = dict.fromkeys(_last_of(cycles, search, line, hopfs))
        events += [found[index] | {"kind": "end of cycle"} for index in ends]

    columns = [line.name, *_LEADING, *_quantities(line)]
    of_events = pd.DataFrame(events, columns=columns).drop(columns="stable")
    table = pd.DataFrame(rows, columns=columns + _OF_CYCLES).astype({"stable": bool})
    table = table.sort_values([line.name, "branch"], ignore_index=True)
    table.attrs = attrs
    unsure = _unsure_values(line, search, branches)
    return Bifurcation(
        table,
        of_events.sort_values(line.name, ignore_index=True),
        pd.DataFrame(curves, columns=columns).drop(columns="kind"),
        unsure=tuple(sorted({value for values in unsure.values() for value in values})),
        doubts=tuple(f"at {_listed(line, values)}, {cause}" for cause, values in unsure.items()),
    )


def bifurcation(
    params: Parameters | Callable[[float], Parameters],
    parameter: str,
    values: Iterable[float],
    seed: int | None = None,
    *,
    budget: float = 1,
    workers: int | None = None,
    progress: ProgressLike = None,
) -> Bifurcation:
    """Follow the infinite population's fixed points and stable cycles along one parameter.

    Fixed points are followed round their folds, unstable ones too. Cycles are carried from each
    value to the next. A branch that no start comes near is missed.

    Args:
        params: The other parameters, with a `mutation_rate` above 0. `initial` has no effect. Or
            a function from a number to `Parameters`, which can vary anything, such as a fine in a
            `Game`. It is called between the values too, and must change smoothly.
        parameter: Any that takes a real number, such as "mutation_rate" or "P". After a function,
            it only names that function's number.
        values: From 2 to 10,000 of its values, all different.
        seed: Fixes the random starts. One is drawn and recorded if none is given.
        budget: Scales the number of starts, and the work before a run is undecided. 1 is about 120
            runs of `long_run` at its own budget of 1, with at least two at each value, and up to
            four minutes of one core for following branches between the values.
        workers: The most cores to use. All of them by default.
        progress: True for a bar, or a function of the fraction done.

    Returns:
        A `Bifurcation`, with its `table`, `events` and `doubts`.

    Raises:
        ValueError: If the parameter takes no real number, or does not take one of the values.
        TypeError: If an argument is of the wrong kind.

    Example:
        >>> result = bifurcation(Parameters(group_size=2), "mu", [0.05, 0.1], seed=1, budget=0.02)
        >>> result.table["stable"].tolist()
        [True, True]
    """
    seed, budget, workers = resolve_seed(seed), checked_budget(budget), worker_count(workers)
    line = Line(params, parameter, values, budget * _SECONDS_FOR_BRANCHES)
    if line.name in (*_LEADING, *_quantities(line), *_OF_CYCLES):
        raise ValueError(f"parameter must not be {line.name!r}, which is a column of the result")
    search = Search(line, seed, budget)
    with reporting(progress) as report:
        running, carrying, following = stages(report, [3, 1, 2])
        search.run_starts(workers, running)
        search.carry_cycles(carrying)
        branches = search.follow_fixed_points(following)
        settings = {"parameter": line.name, "values": line.values, "budget": budget, "seed": seed}
        if callable(params):
            params, settings["varied"] = line.given[0], line.varied
        result = _result(line, search, branches, provenance(params, **settings))
        report(1)
    return result
