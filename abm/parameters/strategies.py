"""The strategies: trigger levels, the named ones, a user's own, and triggers that prefer a size."""

import dataclasses
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from abm.support import checks

MAX_GROUP_SIZE = 200
MAX_STRATEGIES = 255  # An individual is one byte, and the engine needs one spare value.
ALL_TRIGGERS = "triggers"
NAMED = ("AllC", "AllD", "TFT", "Grim", "WSLS")
LEVEL = re.compile(r"s?_?([0-9]{1,9})", re.IGNORECASE)

_LONGEST_NAME = 40
# The default start, and the words that a reader of tables takes for a number or a gap.
RESERVED_WORDS = ("uniform", "none", "null", "na", "nan", "inf")
_TAKEN_WORDS = (*NAMED, ALL_TRIGGERS, "defect", *RESERVED_WORDS)
_TAKEN_FORMS = re.compile(r"[sx]?_?[0-9]+(of[0-9]+)?", re.IGNORECASE)


@dataclasses.dataclass(frozen=True)
class MemoryOne:
    """A strategy of your own, whose move depends on the last round alone.

    Generous tit for tat, for pairs, is `MemoryOne("GTFT", 1, [0.3, 1], [0.3, 1])`. That is not
    the order (CC, CD, DC, DD) of the literature, whose names `for_pairs` takes.

    Give it to `Parameters` among the `strategies`. Each argument is also an attribute.

    Args:
        name: Its label in tables and legends. It must be an identifier, and no built-in name.
        first: The chance that it intends to cooperate in the first round.
        after_cooperating: That chance in a later round, if it cooperated in the last. Entry k
            holds when k others did, so there are as many entries as players in a group.
        after_defecting: The same, if it defected in the last round.

    Raises:
        ValueError: If the name is not allowed, a chance is outside [0, 1], or the lists' lengths
            differ or are not from 2 to 200.
        TypeError: If a chance is no number, or a list is no sequence.

    Example:
        >>> generous = MemoryOne("GTFT", 1, [0.3, 1], [0.3, 1])
        >>> Parameters(group_size=2, strategies=[generous, "AllD"]).labels
        ('GTFT', 'AllD')
    """

    name: str
    first: float
    after_cooperating: Sequence[float]
    after_defecting: Sequence[float]

    def __post_init__(self) -> None:
        check_name(self.name, _TAKEN_WORDS, _TAKEN_FORMS)
        checked = vars(self)  # The class is frozen.
        checked["name"] = str(self.name)
        checked["first"] = checks.real(f"{self.name}'s first", self.first, 1)
        for field in ("after_cooperating", "after_defecting"):
            checked[field] = _checked_chances(f"{self.name}'s {field}", checked[field])
        if len(self.after_cooperating) != len(self.after_defecting):
            raise ValueError(
                f"{self.name}'s after_cooperating and after_defecting must be equally long, with a "
                "chance for each number of other cooperators, got "
                f"{len(self.after_cooperating)} and {len(self.after_defecting)}"
            )

    @classmethod
    def for_pairs(
        cls, name: str, *, first: float = 1, cc: float, cd: float, dc: float, dd: float
    ) -> Self:
        """Make a strategy for pairs from its chances to cooperate after each outcome.

        Args:
            name, first: As in `MemoryOne`.
            cc, cd, dc, dd: The chances. An outcome names its own last move first, so `cd` holds
                after it was exploited.

        Example:
            >>> MemoryOne.for_pairs("Copy", cc=1, cd=0, dc=1, dd=0).after_cooperating
            (0.0, 1.0)
        """
        return cls(name, first, after_cooperating=[cd, cc], after_defecting=[dd, dc])

    def __str__(self) -> str:
        """Write the form that options take and batches store, such as GTFT(1;0.3 1;0.3 1)."""
        parts = []
        for chances in ([self.first], self.after_cooperating, self.after_defecting):
            parts.append(" ".join(repr(chance).removesuffix(".0") for chance in chances))
        return f"{self.name}({';'.join(parts)})"


def check_name(name: Any, taken: Iterable[str], taken_forms: re.Pattern[str] | None = None) -> None:
    """Refuse a name for a strategy that would not read back from a table or an option."""
    if not (isinstance(name, str) and name.isidentifier() and len(name) <= _LONGEST_NAME):
        raise ValueError(
            f"a strategy's name must be an identifier of at most {_LONGEST_NAME} letters, digits "
            f"and underscores, such as 'GTFT', got {checks.shown(name)}"
        )
    if (normal := unicodedata.normalize("NFKC", name)) != name:
        raise ValueError(
            f"a strategy's name must be in Unicode's normal form, or it would not read back from a "
            f"file; write {normal!r} for {name!r}"
        )
    if checks.spelling_in(taken, name) or (taken_forms and taken_forms.fullmatch(name)):
        raise ValueError(
            f"a strategy's name must not be {name!r}, which already has a meaning; "
            f"take another, such as 'my_{name}'"
        )


def _checked_chances(name: str, chances: Any) -> tuple[float, ...]:
    expected = "a list of chances, one for each number of other cooperators from 0 to n - 1"
    given = checks.sequence(name, chances, expected)
    if not 2 <= len(given) <= MAX_GROUP_SIZE:
        raise ValueError(f"{name} must be {expected}, got {checks.shown(given)}")
    return tuple(checks.real(f"{name}[{k}]", chance, 1) for k, chance in enumerate(given))


Choice = int | str | MemoryOne  # An entry of `strategies`: a level, a name, or one's own.


class Strategy(NamedTuple):
    """One of the K strategies of a population."""

    label: str
    rule: Choice  # A trigger level, one of NAMED, or a MemoryOne. In a `Game`, the label again.
    preferred_size: int | None = None

    @property
    def level(self) -> int | None:
        """Its trigger level, or None if it is no trigger."""
        return self.rule if isinstance(self.rule, int) else None


def behaviour(rule: Choice, size: int) -> tuple[float, np.ndarray]:
    """Return the chances that a strategy intends to cooperate, in a group of `size`.

    The first is for the first round. The array, for later rounds, is indexed by its own last move
    (1 for cooperating) and by the number of others who cooperated then.
    """
    if isinstance(rule, MemoryOne):
        return rule.first, np.array([rule.after_defecting, rule.after_cooperating])
    others = np.arange(size)
    if rule == "Grim":
        return 1.0, np.array([np.zeros(size), others == size - 1], float)
    if rule == "WSLS":
        return 1.0, np.array([others == 0, others == size - 1], float)
    level = rule if isinstance(rule, int) else {"AllC": 0, "TFT": size - 1, "AllD": size}[rule]
    return float(level < size), np.array([others >= level, others >= level], float)


def trigger_level(name: str, value: Any, n: int) -> int:
    """Read a level written as 3 or "s3"."""
    if isinstance(value, str) and (match := LEVEL.fullmatch(value.strip())):
        value = int(match[1])
    return checks.whole(name, value, 0, n, f" (the levels in groups of {n} are s0 to s{n})")


def _checked_choice(name: str, value: Any, n: int) -> Choice:
    if isinstance(value, Mapping):  # As `Parameters.to_dict` writes a MemoryOne.
        fields = [field.name for field in dataclasses.fields(MemoryOne)]
        if set(value) != set(fields):
            raise ValueError(
                f"a strategy of your own in {name} needs just {', '.join(fields)}, "
                f"got {checks.shown(list(value))}"
            )
        value = MemoryOne(**value)
    if isinstance(value, MemoryOne):
        if len(value.after_cooperating) != n:
            raise ValueError(
                f"{value.name} in {name} needs lists of {n} chances when group_size is {n}, one "
                f"for each number of other cooperators, got {len(value.after_cooperating)}"
            )
        return value
    if not isinstance(value, str) or LEVEL.fullmatch(value.strip()):
        return trigger_level(f"a level in {name}", value, n)
    known = (ALL_TRIGGERS, *NAMED)
    if word := checks.spelling_in(known, value):
        return word
    raise ValueError(
        f"{name} takes levels, {', '.join(known)} and MemoryOne strategies, "
        f"got {checks.shown(value)}{checks.suggestion(value, known)}"
    )


def checked_strategies(name: str, strategies: Any, n: int) -> tuple[Choice, ...] | None:
    """Check a set of strategies, and return it in a hashable form. The triggers alone are None."""
    if strategies is None:
        return None
    if isinstance(strategies, str | MemoryOne):
        strategies = [strategies]
    given = checks.sequence(name, strategies, "a list such as ['AllD', 'TFT'] or [0, 2]")
    choices = tuple(_checked_choice(name, value, n) for value in given)
    labels = [each.label for each in listed_strategies(choices, n)]
    if not 1 <= len(labels) <= MAX_STRATEGIES:
        raise ValueError(f"{name} must be 1 to {MAX_STRATEGIES} strategies, got {len(labels)}")
    refuse_repeats(name, labels)
    return None if choices == (ALL_TRIGGERS,) else choices


def refuse_repeats(name: str, labels: Sequence[str]) -> None:
    """Refuse two labels that differ at most in case."""
    folded = [label.casefold() for label in labels]
    for label in labels:
        if folded.count(label.casefold()) > 1:
            raise ValueError(f"{name} must name each strategy once, but {label} is repeated")


def listed_strategies(choices: Iterable[Choice], n: int) -> tuple[Strategy, ...]:
    """Return the strategies that a checked `strategies` stands for."""
    strategies = []
    for choice in choices:
        if choice == ALL_TRIGGERS:
            strategies += [Strategy(f"s{level}", level) for level in range(n + 1)]
        elif isinstance(choice, int):
            strategies.append(Strategy(f"s{choice}", choice))
        elif isinstance(choice, MemoryOne):
            strategies.append(Strategy(choice.name, choice))
        else:
            strategies.append(Strategy(choice, choice))
    return tuple(strategies)


def checked_sizes(name: str, sizes: Any) -> tuple[int, ...]:
    """Check a list of group sizes, and return them in rising order."""
    given = checks.sequence(name, sizes, "a list of group sizes, such as [2, 4, 6]")
    checked = sorted(checks.whole(f"a size in {name}", size, 2, MAX_GROUP_SIZE) for size in given)
    if not checked:
        raise ValueError(f"{name} needs at least one size, such as [2, 4, 6], got none")
    for size in checked:
        if checked.count(size) > 1:
            raise ValueError(f"{name} must name each size once, but {size} is repeated")
    return tuple(checked)


def checked_preferred_sizes(name: str, sizes: Any) -> tuple[int, ...] | None:
    """Check the group sizes that strategies can prefer."""
    if sizes is None:
        return None
    checked = checked_sizes(name, sizes)
    count = len(sized_strategies(checked))
    if count > MAX_STRATEGIES:
        raise ValueError(
            f"{name} makes {count} strategies, one for each size and level, and the limit is "
            f"{MAX_STRATEGIES}; take fewer or smaller sizes"
        )
    return checked


def sized_strategies(sizes: Iterable[int]) -> tuple[Strategy, ...]:
    """Return every trigger level for each of the preferred sizes."""
    strategies = []
    for size in sizes:
        strategies += [Strategy(f"s{level}of{size}", level, size) for level in range(size + 1)]
    return tuple(strategies)


def find_strategy(name: str, value: Any, strategies: Sequence[Strategy]) -> int:
    """Return the position of a strategy given by its label, or by its trigger level."""
    labels = [each.label for each in strategies]
    if isinstance(value, MemoryOne):
        if value not in [each.rule for each in strategies]:
            raise ValueError(f"{name} is {value}, which is not among strategies; add it there")
        value = value.name
    is_text = isinstance(value, str)
    if is_text and (checks.spelling_in(labels, value) or not LEVEL.fullmatch(value.strip())):
        wanted = value
    elif strategies[0].preferred_size:
        raise ValueError(
            f"{name} must be a label such as {labels[1]!r}, since with preferred_sizes a level "
            f"alone does not say the size, got {checks.shown(value)}"
        )
    elif is_text:
        wanted = f"s{int(value.strip().lstrip('sS_'))}"
    else:
        hint = f" (a number is a trigger level, and the strategies are {listing(labels)})"
        wanted = f"s{checks.whole(name, value, 0, MAX_GROUP_SIZE, hint)}"
    label = checks.spelling_in(labels, wanted)
    if label is None:
        hint = "" if strategies[0].preferred_size else _hint(value, strategies)
        raise ValueError(
            f"{name} must be one of the strategies {listing(labels)}, "
            f"got {checks.shown(value)}{hint}"
        )
    return labels.index(label)


def _hint(value: Any, strategies: Sequence[Strategy]) -> str:
    if not isinstance(value, str):
        return " (a number is a trigger level, and never a position)"
    of_a_game = any(isinstance(each.rule, str) and each.rule not in NAMED for each in strategies)
    if checks.spelling_in(NAMED, value) and not of_a_game:
        return "; add it to strategies"
    labels = [each.label for each in strategies]
    return "" if LEVEL.fullmatch(value.strip()) else checks.suggestion(value, labels)


def listing(labels: Sequence[str]) -> str:
    """List labels for a message, without the middle ones if there are many."""
    if len(labels) > 12:
        labels = [*labels[:3], "...", *labels[-3:]]
    return ", ".join(labels)


def doubt_about_twins(strategies: Sequence[Strategy], sizes: Iterable[int]) -> str | None:
    """Return a warning if two labels have one behaviour in groups of all these sizes."""
    seen: dict[tuple[Any, ...], str] = {}
    for strategy in strategies:
        behaviours = [behaviour(strategy.rule, size) for size in sizes]
        key = tuple((first, later.tobytes()) for first, later in behaviours)
        if key in seen:
            return (
                f"{seen[key]} and {strategy.label} are two labels for one behaviour, which "
                "mutation therefore makes twice as often; drop one of them from strategies"
            )
        seen[key] = strategy.label
    return None
