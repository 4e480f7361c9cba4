"""The generation loop, compiled once for each exact engine.

A row is what a result table holds for one generation: the K shares, mean payoff and cooperation.
A `budget` is the number of generations that a call may make one by one. The quiet generations of a
wait are free. Where the budget cuts the work makes no difference to any result.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from abm.engines import counts, individuals
from abm.engines.breeding import draw_deaths
from abm.engines.state import (
    NOW,
    PLAYED,
    WAIT_LEFT,
    WAITED,
    PopulationState,
    size_of,
    sole_strategy,
)
from abm.engines.waits import draw_mutants, pass_quiet_generations, waiting_strategy
from abm.game.expected_scores import Scorer
from abm.parameters.rules import REALISED, ModelRules
from abm.sampling.generator import below, branch_off, seed_generator
from abm.support.arrays import clear, copy
from abm.support.jit import implemented_in, inline, kernel

ENGINE_MODULES: dict[str, ModuleType] = {"individuals": individuals, "counts": counts}
EngineBuffers = individuals.Individuals | counts.Counts  # What an engine's `allocate` returns.
_BY_BUFFERS: dict[type, ModuleType] = {individuals.Individuals: individuals, counts.Counts: counts}

# Where `advance` halts before its goal. The last two also halt after a wait's quiet generations.
NOWHERE = 0
AT_ABSORPTION = 1  # Once one strategy holds everyone.
AT_EACH_GENERATION = 2
AT_EACH_CHANGE = 3  # Until somebody changes strategy, the latest games stand for the later ones.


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
) -> bool:
    """Give new strategies to `deaths` uniformly chosen individuals.

    Returns False only if nobody changed strategy, and selection needs no new games.
    """
    raise NotImplementedError


@implemented_in(_BY_BUFFERS)
def convert_one(buffers: EngineBuffers, state: PopulationState, old: int, new: int) -> None:
    """Give the strategy `new` to a uniformly chosen one of those who have `old`."""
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
    until_absorbed: bool  # Stop a run once one strategy holds everyone. It needs no sums.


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
    clear(state.clock)
    populate(buffers, state)
    play_games(buffers, state, rules)


@kernel
def advance(arrays: Arrays, until: int, halt: int, budget: int) -> int:
    """Go on to generation `until`, or to a `halt`. Return the budget left: -1 if it ran out."""
    buffers, state, rules, scorer = arrays
    clock = state.clock
    resident = waiting_strategy(state, rules)
    while clock[NOW] < until:
        if resident >= 0 and pass_quiet_generations(state, rules, until):
            if halt != NOWHERE:
                break
            continue
        if budget == 0:
            return -1
        budget -= 1

        changed = True
        if resident >= 0:
            for _ in range(draw_mutants(state, rules)):
                other = below(state.rng, rules.strategies - 1)
                convert_one(buffers, state, resident, other + (other >= resident))
        else:
            changed = replace(buffers, state, rules, scorer, draw_deaths(state, rules))
        clock[NOW] += 1
        clock[WAIT_LEFT] = clock[WAITED] = 0
        if halt == AT_EACH_CHANGE and not changed:
            continue

        state.known[PLAYED] = False
        if rules.selection == REALISED:
            play_games(buffers, state, rules)
        if halt >= AT_EACH_GENERATION or (halt == AT_ABSORPTION and sole_strategy(state) >= 0):
            break
        if changed:
            resident = waiting_strategy(state, rules)
    return budget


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
def run_rows(
    arrays: Arrays, ends: np.ndarray, rows: np.ndarray, filled: int, halt: int, budget: int
) -> tuple[int, bool]:
    """Take a step for each of `rows` after the first `filled`, and write its last row there.

    A step goes on to its generation in `ends`. If it halts sooner, that entry is corrected.
    Returns the number of rows that are filled, and whether the work is finished.

    Python calls only this and `fill_outputs`, since each kernel that it calls is optimised anew
    with all that it uses.
    """
    last = ends[-1]
    room = len(ends) - 1 if halt == AT_EACH_CHANGE else len(ends)
    while filled < room:
        budget = advance(arrays, ends[filled], halt, budget)
        if budget < 0:
            return filled, False
        now = arrays.state.clock[NOW]
        if halt == AT_EACH_CHANGE and ends[filled - 1] < now - 1:  # The old row held until now.
            ends[filled] = now - 1
            copy(rows[filled - 1], rows[filled])
            filled += 1
        ends[filled] = now
        observe(arrays, arrays.rules.scale, rows[filled])
        filled += 1
        if now == last:
            break
    return filled, True


@inline
def _next_record(t: int, every: int) -> int:
    """Return the number of the first record at generation `t` or after it."""
    return (t + every - 1) // every


@inline
def _advance_to_a_needed_row(arrays: Arrays, settings: RunSettings, until: int, budget: int) -> int:
    """Go on to the next generation that is recorded or summed. Return as `advance` does."""
    now, every = arrays.state.clock[NOW], settings.record_every
    goal = min(_next_record(now + 1, every) * every, until)
    halt = AT_EACH_GENERATION
    if now < settings.burn_in:
        goal = min(goal, settings.burn_in)
        halt = AT_ABSORPTION if settings.until_absorbed else NOWHERE
    return advance(arrays, goal, halt, budget)


@inline
def _add_step(clock: np.ndarray, burn_in: int, scratch: np.ndarray, sums: np.ndarray) -> None:
    """Bring `sums` up to date, given the two rows of `scratch` in `fill_outputs`.

    A wait is always added as one product, so that rounding does not depend on where it was cut.
    """
    row, finished = scratch[0], scratch[1]
    generations = min(max(clock[WAITED], 1), clock[NOW] - burn_in)
    for column in range(len(row)):
        sums[column] = finished[column] + generations * row[column]
    if clock[WAIT_LEFT] <= 1:
        copy(sums, finished)


@kernel
def fill_outputs(
    arrays: Arrays,
    initial: np.ndarray,
    settings: RunSettings,
    outputs: RunOutputs,
    scratch: np.ndarray,
    until: int,
    run: int,
    begun: bool,
    budget: int,
) -> tuple[int, bool]:
    """Take each run from number `run` on to generation `until`. Return where to resume.

    `scratch` has room for a row, and then holds the run's sums without an unfinished wait.
    """
    every, state = settings.record_every, arrays.state
    while budget >= 0 and run < len(outputs.keys):
        if begun:
            budget = _advance_to_a_needed_row(arrays, settings, until, budget)
            if budget < 0:
                break
        else:
            begin(arrays, initial, outputs.keys[run])
            clear(scratch[1])
            budget -= 1
            begun = True
        t = state.clock[NOW]
        if outputs.rows.shape[1] and (t == settings.generations or t % every == 0):
            observe(arrays, arrays.rules.scale, outputs.rows[run, _next_record(t, every)])
        if t > settings.burn_in:
            observe(arrays, 1.0, scratch[0])
            _add_step(state.clock, settings.burn_in, scratch, outputs.sums[run])
        if t == until or (settings.until_absorbed and sole_strategy(state) >= 0):
            outputs.ends[run, 0] = t
            outputs.ends[run, 1] = sole_strategy(state)
            run += 1
            begun = False
    return run, begun
