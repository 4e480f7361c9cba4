"""The generation loop, compiled for each exact engine. Python calls only `run`.

The loop takes *steps* of one generation or more, and after a step it may write a row. A *budget* is
the number of generations that a call may make one by one. The quiet generations of a wait are free.
Where the budget cuts the work makes no difference to any result.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from abm.engines import counts, individuals
from abm.engines.breeding import draw_deaths
from abm.engines.network import updates
from abm.engines.network.state import OnNetwork
from abm.engines.state import (
    NOW,
    PLAYED,
    WAIT_LEFT,
    WAITED,
    PopulationState,
    size_of,
    sole_strategy,
)
from abm.engines.waits import draw_mutants, pass_quiet_generations
from abm.game.expected_scores import Scorer
from abm.game.mutation import draw_other
from abm.parameters.rows import COOPERATION, PAYOFF
from abm.parameters.rules import REALISED, ModelRules
from abm.sampling.generator import branch_off, seed_generator
from abm.support.arrays import clear, copy
from abm.support.jit import implemented_in, inline, kernel

ENGINE_MODULES: dict[str, ModuleType] = {"individuals": individuals, "counts": counts}
# What an engine's `allocate` returns. A network is not chosen by name, but given as the population.
EngineBuffers = individuals.Individuals | counts.Counts | OnNetwork
_BY_BUFFERS: dict[type, ModuleType] = {
    individuals.Individuals: individuals,
    counts.Counts: counts,
    OnNetwork: updates,
}

NEVER = np.iinfo(np.int64).max  # As a generation.

# How long a step is. The last two also end after the quiet generations of a wait.
TO_THE_GOAL = 0
ONE_GENERATION = 1
TO_A_CHANGE = 2  # Until somebody changes strategy, the latest games stand for the later ones.

# Why the loop, or a step, has stopped.
ARRIVED = 0
ABSORBED = 1  # One strategy holds everyone.
OUT_OF_ROOM = 2  # There is none for the rows of another step.
OUT_OF_BUDGET = 3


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
    """Let the population play in its groups, and add the scores and cooperators to `state`."""
    raise NotImplementedError


class Arrays(NamedTuple):
    """All that the loop needs of one population."""

    buffers: EngineBuffers
    state: PopulationState
    rules: ModelRules
    scorer: Scorer | None  # None under "realised", and on a network.
    waits: np.ndarray  # From `wait_laws`.
    initial: np.ndarray  # The counts from which a run begins.
    row: np.ndarray  # Scratch.
    sums_before_wait: np.ndarray  # The run's sums, without a wait that has yet to end.


class Job(NamedTuple):
    """What to do with each run."""

    until: int  # The generation at which it stops.
    # The generation of each row. With shorter steps than `TO_THE_GOAL`, each step writes its own.
    ends: np.ndarray
    step: int = TO_THE_GOAL
    burn_in: int = NEVER  # The generations after this one are summed.
    until_absorbed: bool = False


class RunOutputs(NamedTuple):
    """The inputs and outputs of several runs. The first axis is the run."""

    keys: np.ndarray  # The words that seed each run.
    rows: np.ndarray  # [run, record, column].
    sums: np.ndarray  # [run, column]: rows summed after the burn-in, in units of the scale.
    last: np.ndarray  # On an exact engine, the generation at which it stopped,
    winner: np.ndarray  # and the strategy that then held everyone, or -1.
    strain: np.ndarray  # [run, cause]: see `abm.engines.strain`.


class Place(NamedTuple):
    """How far a job has come."""

    run: int
    begun: bool  # Whether the population holds that run.
    filled: int  # The number of its rows that are written.


@inline
def _play_games(buffers: EngineBuffers, state: PopulationState, rules: ModelRules) -> None:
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
def _begin(arrays: Arrays, key: np.ndarray) -> None:
    """Make generation 0, which has yet to play."""
    state = arrays.state
    seed_generator(state.rng, key)
    copy(arrays.initial, state.counts)
    clear(state.known)
    clear(state.clock)
    clear(arrays.sums_before_wait)
    populate(arrays.buffers, state)


@inline
def _step(
    arrays: Arrays, goal: int, step: int, until_absorbed: bool, budget: int
) -> tuple[int, int]:
    """Take a step, not past generation `goal`. Return why it stopped, and the budget left.

    If it has arrived, that generation has played. Games are played in this one place, so that they
    are compiled into the loop only once.
    """
    buffers, state, rules, waits = arrays.buffers, arrays.state, arrays.rules, arrays.waits
    clock = state.clock
    changed = True
    resident = -1  # The strategy that holds everyone, if one does.
    while True:
        arrived = clock[NOW] >= goal
        if not state.known[PLAYED] and (arrived or rules.selection == REALISED):
            _play_games(buffers, state, rules)
        if arrived:
            return ARRIVED, budget
        if changed:
            resident = sole_strategy(state)
        if until_absorbed and resident >= 0:
            return ABSORBED, budget

        waiting = resident >= 0 and waits[resident].worth_drawing != 0
        if waiting and pass_quiet_generations(state.rng, clock, waits[resident], goal):
            goal = goal if step == TO_THE_GOAL else clock[NOW]
            continue
        if budget <= 0:
            return OUT_OF_BUDGET, budget
        budget -= 1

        if waiting:
            for _ in range(draw_mutants(state.rng, waits[resident])):
                convert_one(buffers, state, resident, draw_other(state.rng, rules, resident))
            changed = True
        else:
            changed = replace(buffers, state, rules, arrays.scorer, draw_deaths(state, rules))
        clock[NOW] += 1
        clock[WAIT_LEFT] = clock[WAITED] = 0
        if changed or step != TO_A_CHANGE:
            state.known[PLAYED] = False
            goal = goal if step == TO_THE_GOAL else clock[NOW]


@inline
def _next_step(job: Job, now: int, filled: int) -> tuple[int, int]:
    """Return the goal and the length of the step to the next row that is written or summed."""
    goal = min(job.until, job.ends[filled]) if filled < len(job.ends) else job.until
    if now >= job.burn_in:
        return goal, ONE_GENERATION
    return min(goal, job.burn_in), job.step


@inline
def _observe(state: PopulationState, scale: float, row: np.ndarray) -> None:
    """Write the row of a generation that has played."""
    size = size_of(state)
    score = 0.0
    for k in range(len(state.counts)):
        score += state.totals[k]
        row[k] = state.counts[k] / size
    row[PAYOFF] = score / size * scale
    row[COOPERATION] = state.cooperators[0] / size


@inline
def _add_step(arrays: Arrays, burn_in: int, sums: np.ndarray) -> None:
    """Bring `sums` up to date after a step.

    A wait is always added as one product, so that rounding does not depend on where it was cut.
    """
    clock, row, before_wait = arrays.state.clock, arrays.row, arrays.sums_before_wait
    _observe(arrays.state, 1.0, row)
    generations = min(max(clock[WAITED], 1), clock[NOW] - burn_in)
    for column in range(len(row)):
        sums[column] = before_wait[column] + generations * row[column]
        if clock[WAIT_LEFT] <= 1:
            before_wait[column] = sums[column]


@inline
def _write_rows(arrays: Arrays, job: Job, rows: np.ndarray, filled: int) -> int:
    """Write any rows that are due after a step, and return how many are then filled."""
    now, ends = arrays.state.clock[NOW], job.ends
    if job.step == TO_A_CHANGE and ends[filled - 1] < now - 1:  # The old row held until now.
        ends[filled] = now - 1
        copy(rows[filled - 1], rows[filled])
        filled += 1
    if filled < len(ends) and (now == ends[filled] or job.step != TO_THE_GOAL):
        ends[filled] = now
        _observe(arrays.state, arrays.rules.scale, rows[filled])
        filled += 1
    return filled


@kernel
def run(
    arrays: Arrays, job: Job, outputs: RunOutputs, place: Place, budget: int
) -> tuple[int, tuple[int, bool, int], int]:
    """Go on with a job from `place`. Return why it stopped, its new fields, and the budget left."""
    state, (number, begun, filled) = arrays.state, place
    rows_in_a_step = 2 if job.step == TO_A_CHANGE else 1
    while True:
        if not begun:
            if budget <= 0:
                return OUT_OF_BUDGET, (number, begun, filled), budget
            _begin(arrays, outputs.keys[number])
            begun, filled, budget = True, 0, budget - 1
        goal, step = _next_step(job, state.clock[NOW], filled)
        stop, budget = _step(arrays, goal, step, job.until_absorbed, budget)
        if stop == OUT_OF_BUDGET:
            break
        filled = _write_rows(arrays, job, outputs.rows[number], filled)
        if state.clock[NOW] > job.burn_in:
            _add_step(arrays, job.burn_in, outputs.sums[number])
        if stop == ABSORBED or state.clock[NOW] == job.until:
            outputs.last[number], outputs.winner[number] = state.clock[NOW], sole_strategy(state)
            number, begun = number + 1, False
            if number == len(outputs.keys):
                break
        elif job.step != TO_THE_GOAL and filled + rows_in_a_step > len(job.ends):
            return OUT_OF_ROOM, (number, begun, filled), budget
    return stop, (number, begun, filled), budget
