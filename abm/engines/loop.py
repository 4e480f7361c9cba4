"""The generation loop, compiled once for each exact engine.

A row is what a result table holds for one generation: the K shares, mean payoff and cooperation.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from abm.engines import counts, individuals
from abm.engines.breeding import draw_deaths
from abm.engines.state import PLAYED, PopulationState, size_of
from abm.game.expected_scores import Scorer
from abm.parameters.rules import REALISED, ModelRules
from abm.sampling.generator import branch_off, seed_generator
from abm.support.arrays import clear, copy
from abm.support.jit import implemented_in, inline, kernel

ENGINE_MODULES: dict[str, ModuleType] = {"individuals": individuals, "counts": counts}
EngineBuffers = individuals.Individuals | counts.Counts  # What an engine's `allocate` returns.
_BY_BUFFERS: dict[type, ModuleType] = {individuals.Individuals: individuals, counts.Counts: counts}


@implemented_in(_BY_BUFFERS)
def populate(buffers: EngineBuffers, state: PopulationState) -> None:
    """Make the population that `state.counts` describes."""
    raise NotImplementedError


@implemented_in(_BY_BUFFERS)
def replace(
    buffers: EngineBuffers,
    state: PopulationState,
    rules: ModelRules,
    scorer: Scorer | None,
    deaths: int,
) -> None:
    """Give new strategies to `deaths` uniformly chosen individuals."""
    raise NotImplementedError


@implemented_in(_BY_BUFFERS)
def play(buffers: EngineBuffers, state: PopulationState, rules: ModelRules) -> None:
    """Group the population at random, and add the scores and cooperators to `state`."""
    raise NotImplementedError


class Arrays(NamedTuple):
    """All that the loop needs of one population."""

    buffers: EngineBuffers
    state: PopulationState
    rules: ModelRules
    scorer: Scorer | None  # None under "realised".


class RunSettings(NamedTuple):
    """What to do with each run of a block."""

    generations: int
    record_every: int
    burn_in: int  # Generations after this one enter the time averages.
    until_absorbed: bool  # Stop a run once one strategy holds everyone.


class RunOutputs(NamedTuple):
    """The inputs and outputs of several runs. The first axis is the run."""

    keys: np.ndarray  # The words that seed each run.
    rows: np.ndarray  # [run, record, column]; with no room for records, none are kept.
    sums: np.ndarray  # [run, column]: rows summed after the burn-in, in units of the scale.
    ends: np.ndarray  # [run]: its last generation, and the strategy that holds everyone or -1.
    strain: np.ndarray  # [run, cause]: see `abm.engines.strain`.


@kernel
def play_games(buffers: EngineBuffers, state: PopulationState, rules: ModelRules) -> None:
    """Group the population and let it play.

    Where selection uses expected scores, nothing but the row depends on the games. They are then
    played only for a row, from a side stream, so that recording does not change the run.
    """
    rng = state.rng
    saved = (rng[0], rng[1], rng[2], rng[3])
    if rules.selection != REALISED:
        branch_off(rng)
    clear(state.totals)
    state.cooperators[0] = 0
    play(buffers, state, rules)
    state.known[PLAYED] = True
    if rules.selection != REALISED:
        rng[0], rng[1], rng[2], rng[3] = saved


@kernel
def begin(arrays: Arrays, initial: np.ndarray, key: np.ndarray) -> None:
    """Make generation 0: the initial counts, already played."""
    buffers, state, rules, _ = arrays
    seed_generator(state.rng, key)
    copy(initial, state.counts)
    clear(state.known)
    populate(buffers, state)
    play_games(buffers, state, rules)


@kernel
def advance(arrays: Arrays, generations: int, until_absorbed: bool) -> int:
    """Make some generations, and return how many: fewer only if the run is absorbed."""
    buffers, state, rules, scorer = arrays
    for done in range(1, generations + 1):
        replace(buffers, state, rules, scorer, draw_deaths(state, rules))
        state.known[PLAYED] = False
        if rules.selection == REALISED:
            play_games(buffers, state, rules)
        if until_absorbed and _sole_strategy(state) >= 0:
            return done
    return generations


@kernel
def observe(arrays: Arrays, scale: float, row: np.ndarray) -> None:
    """Write the current generation's row."""
    buffers, state, rules, _ = arrays
    if not state.known[PLAYED]:
        play_games(buffers, state, rules)
    size = size_of(state)
    score = 0.0
    for k in range(len(state.counts)):
        score += state.totals[k]
        row[k] = state.counts[k] / size
    row[-2] = score / size * scale
    row[-1] = state.cooperators[0] / size


@kernel
def run_rows(arrays: Arrays, rows: np.ndarray, every: int) -> None:
    """Run `every` generations, which may be 0, for each of `rows`, and write it there.

    Rows without columns are skipped. Python calls only this and `fill_outputs`, since each kernel
    that it calls is optimised anew with all that it uses.
    """
    for t in range(len(rows)):
        advance(arrays, every, np.bool_(False))
        if rows.shape[1]:
            observe(arrays, arrays.rules.scale, rows[t])


@inline
def _sole_strategy(state: PopulationState) -> int:
    sole = -1
    for k in range(len(state.counts)):
        if state.counts[k] > 0:
            if sole >= 0:
                return -1
            sole = k
    return sole


@inline
def _next_record(t: int, every: int) -> int:
    """Return the number of the first record at generation `t` or after it."""
    return (t + every - 1) // every


@kernel
def fill_outputs(
    arrays: Arrays,
    initial: np.ndarray,
    settings: RunSettings,
    outputs: RunOutputs,
    row: np.ndarray,
    run: int,
    t: int,
    budget: int,
) -> tuple[int, int]:
    """Make at most `budget` generations from generation `t` of run `run`; return where to resume.

    Where the work is cut makes no difference to any result. `row` is scratch.
    """
    every, state = settings.record_every, arrays.state
    while budget > 0 and run < len(outputs.keys):
        made = 1
        if t == 0:
            begin(arrays, initial, outputs.keys[run])
        else:  # Go on to the next generation whose row is needed.
            summed = max(t, settings.burn_in + 1)
            needed = min(_next_record(t, every) * every, summed, settings.generations)
            made = advance(arrays, min(needed + 1 - t, budget), settings.until_absorbed)
        t += made - 1
        budget -= made
        last = t == settings.generations
        if outputs.rows.shape[1] and (last or t % every == 0):
            observe(arrays, arrays.rules.scale, outputs.rows[run, _next_record(t, every)])
        if t > settings.burn_in:
            observe(arrays, 1.0, row)
            for column in range(len(row)):
                outputs.sums[run, column] += row[column]
        if last or (settings.until_absorbed and _sole_strategy(state) >= 0):
            outputs.ends[run, 0] = t
            outputs.ends[run, 1] = _sole_strategy(state)
            run += 1
            t = 0
        else:
            t += 1
    return run, t
