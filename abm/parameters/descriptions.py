"""The one description of each parameter.

Options, batch specs and columns, the page's boxes, captions and the manual's table follow from it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from abm.parameters.group_mix import checked_mix
from abm.parameters.initial import checked_initial
from abm.parameters.mutation import checked_mutation_matrix
from abm.parameters.own_game.game import checked_game
from abm.parameters.own_game.text import EXAMPLE
from abm.parameters.payoffs import checked_payoffs
from abm.parameters.strategies import MAX_GROUP_SIZE, checked_preferred_sizes, checked_strategies
from abm.support import checks

SELECTION_RULES = ("realised", "linear", "exponential", "fermi")


class Description(NamedTuple):
    """All that the rest of triggersim needs to know to take in, check, store and show a value."""

    name: str
    label: str  # Words for a box or an axis.
    default: Any
    # Takes the name and a value, then n if `needs_group_size`. A start's also needs the strategies,
    # a game's takes all the sizes in use, and a mutation matrix's the labels.
    check: Callable[..., Any]
    help: str
    symbol: str = ""  # The paper's letter.
    aliases: tuple[str, ...] = ()  # Other names in specs and tables, and other flags.
    typed: str = "number"  # How it is written as text; `experiments` has a reader for each way.
    needs_group_size: bool = False
    choices: tuple[str, ...] = ()
    unset: str = ""  # A word for what None stands for, if that is not just the lack of a thing.

    @property
    def column(self) -> type:
        """How a table stores it."""
        return type(self.default) if self.typed == "number" else str


def _replacement(name: str, value: Any) -> float:
    if isinstance(value, str) and value.replace(" ", "") == "1/N":
        raise ValueError(
            f'{name}="1/N" is for specs and options, which know N; here, give the number, such as '
            "1 / 100"
        )
    return checks.real(name, value, high=1, positive=True)


def _selection_rule(name: str, value: Any) -> str:
    if isinstance(value, str):
        value = value.strip().lower().replace("realized", "realised")
    return checks.choice(name, value, SELECTION_RULES)


# N belongs to a run and not to `Parameters`, but is typed and stored in the same way.
POPULATION_SIZE = Description(
    "population_size",
    label="Population size",
    symbol="N",
    aliases=("N",),
    default=10_000,
    check=partial(checks.whole, low=2, high=10**12),
    help="Individuals.",
)

_DESCRIPTIONS = (
    Description(
        "group_size",
        label="Group size",
        symbol="n",
        aliases=("n",),
        default=6,
        check=partial(checks.whole, low=2, high=MAX_GROUP_SIZE),
        help="Players in a group, 2 to 200.",
    ),
    Description(
        "temptation",
        label="Temptation",
        symbol="T",
        aliases=("T",),
        default=1.6,
        check=checks.finite,
        help="A defector's payoff among cooperators.",
    ),
    Description(
        "punishment",
        label="Punishment",
        symbol="P",
        aliases=("P",),
        default=0.33,
        check=checks.finite,
        help="A defector's payoff among defectors.",
    ),
    Description(
        "replacement",
        label="Replacement",
        symbol="δ",
        aliases=("delta",),
        default=0.1,
        check=_replacement,
        help="The fraction replaced in a generation, above 0 and at most 1. "
        "1/N makes one update a generation.",
    ),
    Description(
        "mutation_rate",
        label="Mutation rate",
        symbol="μ",
        aliases=("mu",),
        default=1e-3,
        check=partial(checks.real, high=1),
        help="An offspring's chance to mutate, 0 to 1.",
    ),
    Description(
        "initial",
        label="Initial population",
        default="uniform",
        check=checked_initial,
        help="uniform, defect, a strategy such as s3, s2=0.1,s6=0.9, "
        "or each strategy's weight: 1,0,3.",
        typed="initial",
        needs_group_size=True,
    ),
    Description(
        "payoffs",
        label="Own payoffs",
        default=None,
        check=checked_payoffs,
        help="A cooperator's and a defector's payoffs among 0 to n - 1 other cooperators, "
        "in place of T and P, such as '0,0.5,1;0.3,1,1.6'.",
        typed="payoffs",
        needs_group_size=True,
    ),
    Description(
        "continuation",
        label="Continuation",
        symbol="w",
        aliases=("w",),
        default=1.0,
        check=partial(checks.real, high=1),
        help="The chance that a game goes on after a round, 0 to 1. "
        "At 1 only its settled state counts.",
    ),
    Description(
        "group_mix",
        label="Group mix",
        default=None,
        check=checked_mix,
        help="Weights of individuals by their group's size, such as 3=1,6=2. "
        "The largest size is n.",
        typed="mix",
        needs_group_size=True,
    ),
    Description(
        "selection",
        label="Selection rule",
        default="realised",
        check=_selection_rule,
        help="How a place gets its new strategy: realised, linear, exponential or fermi.",
        typed="word",
        choices=SELECTION_RULES,
    ),
    Description(
        "intensity",
        label="Selection intensity",
        symbol="s",
        aliases=("s",),
        default=1.0,
        check=checks.real,
        help="The strength of selection: 0 to 1 under realised and linear, "
        "and otherwise 0 or more.",
    ),
    Description(
        "error_rate",
        label="Error rate",
        symbol="ε",
        aliases=("epsilon",),
        default=0.0,
        check=partial(checks.real, high=1),
        help="The chance that a move comes out as its opposite, 0 to 1.",
    ),
    Description(
        "strategies",
        label="Strategies",
        default=None,
        check=checked_strategies,
        help="Those that exist: levels such as s2, triggers for all levels, AllC, AllD, TFT, Grim, "
        "WSLS, or your own, such as 'GTFT(1;0.3 1;0.3 1)'.",
        typed="strategies",
        needs_group_size=True,
    ),
    Description(
        "preferred_sizes",
        label="Preferred sizes",
        default=None,
        check=checked_preferred_sizes,
        help="Group sizes that evolve, such as 2,4,6. A strategy is then a size and a level.",
        typed="sizes",
    ),
    Description(
        "game",
        label="Game",
        default=None,
        check=checked_game,
        help="Your own strategies, and what each row gets against each column, in place of the "
        f"paper's game: '{EXAMPLE}'. It is played in pairs, unless a group size is given.",
        typed="game",
        needs_group_size=True,
    ),
    Description(
        "mutation_matrix",
        label="Mutation matrix",
        default=None,
        check=checked_mutation_matrix,
        help="Where mutants go: uniform, others, neighbours, or a row of chances for each "
        "parent's strategy, such as '0,1,0; 0.5,0,0.5; 0,1,0'.",
        typed="chances",
        needs_group_size=True,
        unset="uniform",
    ),
)

PARAMETERS = {each.name: each for each in _DESCRIPTIONS}
DEFAULTS: dict[str, Any] = {each.name: each.default for each in _DESCRIPTIONS}
# Programs that were written before these parameters existed may use the names for their own ends.
# The newest may also name an argument of a batch's measure, or an attribute of any Mesa model.
NEWEST_NAMES = ("game", "mutation_matrix")
LATER_NAMES = ("error_rate", "strategies", "preferred_sizes", *NEWEST_NAMES)
FULL_NAMES = {
    short: each.name
    for each in (POPULATION_SIZE, *_DESCRIPTIONS)
    for short in (each.symbol, *each.aliases)
    if short
}


def refuse_unknown(names: Any, known: Any = PARAMETERS) -> None:
    """Raise a TypeError that says what to write, if any of `names` is not `known`."""
    for name in names:
        if name in known:
            continue
        hint = checks.suggestion(name, known)
        if FULL_NAMES.get(name) in known:
            hint = f"; write {FULL_NAMES[name]}=, as Python takes the full names"
        elif FULL_NAMES.get(name, name) == POPULATION_SIZE.name:
            hint = "; give population_size= to simulate, or to whichever function makes the runs"
        raise TypeError(f"there is no parameter {name!r}{hint}")
