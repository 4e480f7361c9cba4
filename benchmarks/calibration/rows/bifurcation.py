"""`bifurcation` over 12 values of a parameter of the wide draw, judged at three of them.

Each attractor that `attractors` finds from 30 random starts must be a stable row. From each stable
row, a start whose shares are off by about 0.1% must come back. An answer is marked if the result is
unsure at that value.
"""

from collections.abc import Iterator
from unittest import mock

import numpy as np
import pandas as pd

from abm import Parameters
from abm.parameters.labels import share_columns
from benchmarks.calibration.draw import Draw, draw_widely, log_uniform, one_of
from benchmarks.calibration.trials import Trial
from mean_field import LongRun, attractors, bifurcation, long_run
from mean_field.limits.branches.search import Search

SETTINGS = 30
FOUND = "`bifurcation`: an attractor is in the table"
ATTRACTS = "`bifurcation`: a stable row attracts"
_VALUES = 12


def _draw(rng: np.random.Generator, draw: Draw) -> tuple[Parameters, str, np.ndarray]:
    params = draw(rng).replace(mutation_rate=log_uniform(rng, 1e-6, 0.05))
    steep = params.selection in ("exponential", "fermi")
    ranges = {
        "mutation_rate": np.geomspace(1e-6, 0.1, _VALUES),
        "continuation": np.linspace(0.5, 1, _VALUES),
        "intensity": np.geomspace(0.1, 100 if steep else 1, _VALUES),
        "replacement": np.linspace(0.02, 1, _VALUES),
    }
    if not params.payoffs:
        ranges["temptation"] = np.linspace(-1 if steep else 1.05, 1.95, _VALUES)
        ranges["punishment"] = np.linspace(-1 if steep else 0.05, 0.95, _VALUES)
    if params.error_rate:
        ranges["error_rate"] = np.geomspace(1e-4, 0.1, _VALUES)
    name = one_of(rng, list(ranges))
    return params, name, ranges[name]


def _is_row(end: LongRun, rows: pd.DataFrame) -> bool:
    gaps = (rows[share_columns(end.params)] - end.shares).abs().max(axis=1)
    return bool(((rows["kind"] == end.kind) & (gaps < (0.01 if end.period else 1e-4))).any())


def trials(seed: int, draw: Draw = draw_widely) -> Iterator[Trial]:
    """Judge one diagram."""
    rng = np.random.default_rng(seed)
    params, name, values = _draw(rng, draw)
    # The table has a cycle's averages, and only the search has a state on it.
    with mock.patch.object(
        Search, "carry_cycles", autospec=True, side_effect=Search.carry_cycles
    ) as spy:
        result = bifurcation(params, name, values, seed, workers=1)
    cycles, first_cycle = spy.call_args.args[0].cycles, result.curves["branch"].nunique()
    for index in rng.choice(_VALUES, 3, replace=False):
        value, marked = values[index], values[index] in result.unsure
        here = params.replace(**{name: value})
        stable = result.table[(result.table[name] == value) & result.table["stable"]]
        for end in attractors(here, seed + 10**6, 30, workers=1):
            if end.attracts:
                why = f"{name} = {value:g}: {end.kind} with basin {end.basin:.2f}"
                yield Trial(FOUND, _is_row(end, stable), marked, why)
        for label, row in stable.iterrows():
            state = row[share_columns(here)].to_numpy(float)
            if row["kind"] == "cycle":
                state = cycles[row["branch"] - first_cycle][index].state
            nearby = state * np.exp(rng.normal(0, 1e-3, len(state)))
            end = long_run(here.replace(initial=nearby))
            why = f"{name} = {value:g}: from a {row['kind']} to a {end.kind}"
            yield Trial(ATTRACTS, _is_row(end, stable.loc[[label]]), marked, why)
