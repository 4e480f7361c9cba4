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
from abm.engines.waits import WaitLaw, draw_mutants, pass_quiet_generations
from abm.game.expected_scores import Scorer
from abm.parameters.rows import COOPERATION, PAYOFF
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
    waits: WaitLaw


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
    # [run], on an exact engine: its last generation, and the strategy that holds everyone or -1.
    ends: np.ndarray
    strain: np.ndarray  # [run, cause]: see `abm.engines.strain`.


@inline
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


@inline
def begin(
    buffers: EngineBuffers, state: PopulationState, initial: np.ndarray, key: np.ndarray
) -> None:
    """Make generation 0, which has yet to play."""
    seed_generator(state.rng, key)
    copy(initial, state.counts)
    clear(state.known)
    clear(state.clock)
    populate(buffers, state)


@inline
def advance(arrays: Arrays, until: int, halt: int, budget: int) -> int:
    """Go on to generation `until`, or to a `halt`. Return the budget left: -1 if it ran out.

    The generation reached has played, unless the cause is absorption or the budget. Games are
    played in this one place, so that they are compiled into the loop, and only once.
    """
    buffers, state, rules, scorer, waits = arrays
    clock = state.clock
    halted, changed = False, True
    resident = -1  # The strategy that holds everyone, if one does.
    while True:
        arrived = halted or clock[NOW] >= until
        if not state.known[PLAYED] and (arrived or rules.selection == REALISED):
            play_games(buffers, state, rules)
        if arrived:
            return budget
        if changed:
            resident = sole_strategy(state)
        if halt == AT_ABSORPTION and resident >= 0:
            return budget

        waiting = resident >= 0 and waits.worth_drawing
        if waiting and pass_quiet_generations(state.rng, clock, waits, until):
            halted = halt != NOWHERE
            continue
        if budget == 0:
            return -1
        budget -= 1

        if waiting:
            for _ in range(draw_mutants(state.rng, waits)):
                mutant = below(state.rng, rules.strategies - 1)
                mutant += mutant >= resident  # Skip the resident's own strategy.
                convert_one(buffers, state, resident, mutant)
            changed = True
        else:
            changed = replace(buffers, state, rules, scorer, draw_deaths(state, rules))
        clock[NOW] += 1
        clock[WAIT_LEFT] = clock[WAITED] = 0
        if changed or halt != AT_EACH_CHANGE:
            state.known[PLAYED] = False
            halted = halt >= AT_EACH_GENERATION


@inline
def observe(state: PopulationState, scale: float, row: np.ndarray) -> None:
    """Write the row of a generation that has played."""
    size = size_of(state)
    score = 0.0
    for k in range(len(state.counts)):
        score += state.totals[k]
        row[k] = state.counts[k] / size
    row[PAYOFF] = score / size * scale
    row[COOPERATION] = state.cooperators[0] / size


@kernel
def run_rows(
    arrays: Arrays, ends: np.ndarray, rows: np.ndarray, filled: int, halt: int, budget: int
) -> tuple[int, int]:
    """Take a step for each of `rows` after the first `filled`, and write its last row there.

    A step goes on to its generation in `ends`. If it halts sooner, that entry is corrected.
    Returns the number of rows that are filled, and the budget left: -1 if it ran out first.

    Python calls only this and `fill_outputs`, since each kernel that it calls is optimised anew
    with all that it uses.
    """
    last = ends[-1]
    room = len(ends) - 1 if halt == AT_EACH_CHANGE else len(ends)
    while filled < room:
        budget = advance(arrays, ends[filled], halt, budget)
        if budget < 0:
            break
        now = arrays.state.clock[NOW]
        if halt == AT_EACH_CHANGE and ends[filled - 1] < now - 1:  # The old row held until now.
            ends[filled] = now - 1
            copy(rows[filled - 1], rows[filled])
            filled += 1
        ends[filled] = now
        observe(arrays.state, arrays.rules.scale, rows[filled])
        filled += 1
        if now == last:
            break
    return filled, budget


@inline
def _next_record(t: int, every: int) -> int:
    """Return the number of the first record at generation `t` or after it."""
    return (t + every - 1) // every


@inline
def _next_needed_row(now: int, settings: RunSettings, until: int) -> tuple[int, int]:
    """Return the goal and the halt that lead to the next generation that is recorded or summed."""
    every = settings.record_every
    goal = min(_next_record(now + 1, every) * every, until)
    if now >= settings.burn_in:
        return goal, AT_EACH_GENERATION
    return min(goal, settings.burn_in), AT_ABSORPTION if settings.until_absorbed else NOWHERE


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
            finished[column] = sums[column]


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
    while budget > 0 and run < len(outputs.keys):
        if begun:
            goal, halt = _next_needed_row(state.clock[NOW], settings, until)
        else:
            begin(arrays.buffers, state, initial, outputs.keys[run])
            clear(scratch[1])
            goal, halt = 0, NOWHERE
            budget -= 1
            begun = True
        budget = advance(arrays, goal, halt, budget)
        if budget < 0:
            break
        t = state.clock[NOW]
        if outputs.rows.shape[1] and (t == settings.generations or t % every == 0):
            observe(state, arrays.rules.scale, outputs.rows[run, _next_record(t, every)])
        if t > settings.burn_in:
            observe(state, 1.0, scratch[0])
            _add_step(state.clock, settings.burn_in, scratch, outputs.sums[run])
        if t == until or (settings.until_absorbed and sole_strategy(state) >= 0):
            outputs.ends[run, 0] = t
            outputs.ends[run, 1] = sole_strategy(state)
            run += 1
            begun = False
    return run, begun
