"""Parameters written as text: on the command line, in specs, in tables and on the page."""

import functools
import json
import math
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from abm.parameters import Parameters
from abm.parameters.descriptions import FULL_NAMES, PARAMETERS, POPULATION_SIZE, Description
from abm.parameters.labels import cooperation_note
from abm.parameters.mutation import NAMED_MATRICES
from abm.parameters.own_game import text as game_text
from abm.parameters.strategies import MemoryOne, listing
from abm.support import checks
from experiments.numerals import (
    bare,
    is_numeral,
    items_from_text,
    number_from_text,
    numbers_from_text,
    tidy,
)

ONE_UPDATE = "1/N"  # The `replacement` that makes one update a generation, whatever N is.

_MOST_NAMED = 8  # More strategies would not fit a line of a title.
_ALWAYS_STATED = ("group_size", "temptation", "punishment", "replacement", "mutation_rate")
_NOTHING = ("none", "null")
_BETWEEN_ROWS = re.compile(r"[\])]\s*[,;]?\s*[\[(]|;")
_NAME_BEFORE_VALUE = re.compile(r"(?:^|[,; ] ?)([^\W\d][\w-]*) ?[=:] ?")
_LABEL_BEFORE_WEIGHT = re.compile(r"[=:]|(?<![\w.])[^\W\d]\w*\s+[\d.]")
_OWN_STRATEGY = re.compile(r"""([^\s,()\[\]'"]+) ?\(([^()]*;[^()]*)\)""")
_FRACTION = re.compile(r"(?<![\w./])([0-9]{1,15})/([1-9][0-9]{0,14})(?![\w./])")
_STORED_CHANCES = re.compile("|".join([*NAMED_MATRICES, "[0-9.,;e-]+"]))
_OWN_FORM = "Name(first;after cooperating;after defecting), such as GTFT(1;0.3 1;0.3 1)"


def _rows(text: str) -> list[str]:
    """Split a table at semicolons or between brackets, and failing those at line ends."""
    text = bare(text).strip().rstrip(";")
    return _BETWEEN_ROWS.split(text) if _BETWEEN_ROWS.search(text) else text.splitlines()


def _pairs(name: str, text: str, example: str) -> list[tuple[str, int | float]]:
    """Read "a=1,b=2", "a: 1 b: 2", "a 1, b 2" or "((a, 1), (b, 2))"."""
    inner = tidy(bare(text)).strip("[](){},; ")
    if re.search("[=:]", inner):
        items = re.split(" ?[,;] ?| ", re.sub(" ?[=:] ?", "=", inner))
        pairs = [item.split("=") for item in items]
    else:
        rows = _BETWEEN_ROWS.split(inner)
        if not re.match(r"[\[(]\s*[\[(]", bare(text).strip()) and len(rows) == 1:
            rows = inner.split(",")
        pairs = [items_from_text(name, row) for row in rows]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError(
            f"{name} must be pairs such as {example}, with a point as the decimal mark, "
            f"got {checks.shown(text)}"
        )
    return [(key, number_from_text(f"a weight in {name}", weight)) for key, weight in pairs]


def _initial_from_text(text: str) -> Any:
    """Read "uniform", "defect", one strategy, weights such as "1,0,3", or "s2=0.1,WSLS=0.9"."""
    if _LABEL_BEFORE_WEIGHT.search(text):
        pairs = _pairs("initial", text, "s2=0.1,s6=0.9")
        if len(dict(pairs)) < len(pairs):
            raise ValueError(f"initial must name each strategy once, got {checks.shown(text)}")
        return dict(pairs)
    first, *others = items_from_text("initial", text)
    if others:
        return numbers_from_text("initial", text)
    return number_from_text("initial", first) if is_numeral(first) else first


def _payoffs_from_text(text: str) -> list[list[int | float]]:
    """Read "0,0.5,1; 0.3,1,1.6" or "[[0,0.5,1],[0.3,1,1.6]]": V(C|0..n-1), then V(D|0..n-1)."""
    return [numbers_from_text("payoffs", row) for row in _rows(text)]


@functools.lru_cache(maxsize=32)  # Every row of a batch may hold the same long text.
def _game_from_text(text: str) -> str:
    """Rewrite a game as `Parameters` takes it. That knows the size of the groups."""

    def read_rows(rows: str) -> game_text.Rows:
        return [numbers_from_text("game", row) for row in _rows(rows)]

    names, rows = game_text.parts_of(text, read_rows)
    names = [tidy(name).strip("[]()'\" ") for name in names]
    return str(game_text.GameText(names if len(names) > 1 else names[0].split(), rows))


def _with_decimals(text: str) -> str:
    """Write out each fraction, such as 1/3."""
    return _FRACTION.sub(lambda found: repr(int(found[1]) / int(found[2])), text)


@functools.lru_cache(maxsize=32)
def _chances_from_text(text: str) -> Any:
    """Read a word such as "neighbours", or rows such as "0,1,0; 1/2,0,1/2; 0,1,0"."""
    if not re.search("[0-9]", text):
        return tidy(bare(text))
    rows = _rows(_with_decimals(text))
    return tuple(tuple(numbers_from_text("mutation_matrix", row)) for row in rows)


def _mix_from_text(text: str) -> list[list[int | float]]:
    """Read "3=1,6=2" or "{3: 1, 6: 2}" as (size, weight) pairs."""
    pairs = _pairs("group_mix", text, "3=1,6=2")
    return [[number_from_text("a size in group_mix", size), weight] for size, weight in pairs]


def _sizes_from_text(text: str) -> list[int | float]:
    """Read "2,4,6"."""
    return numbers_from_text("preferred_sizes", text)


def _own_strategy(name: str, chances: str) -> MemoryOne:
    """Read the strategy `name` from "1;0.3 1;0.3 1"."""
    parts = chances.split(";")
    if len(parts) != 3:
        raise ValueError(f"write {checks.shown(name)} in strategies as {_OWN_FORM}")
    parts = [_with_decimals(part) for part in parts]
    first = number_from_text(f"{name}'s first", parts[0])
    after_cooperating = numbers_from_text(f"{name}'s after_cooperating", parts[1])
    after_defecting = numbers_from_text(f"{name}'s after_defecting", parts[2])
    return MemoryOne(name, first, after_cooperating, after_defecting)


def _named_strategies(text: str) -> list[int | float | str]:
    """Read the levels and names in a stretch of a list, such as "['AllD', 2, "."""
    words = re.findall(r"[^\s,;\[\]]+", bare(text).strip("() "))
    if any("(" in word or ")" in word for word in words):
        raise ValueError(
            f"in strategies, write one of your own as {_OWN_FORM}, got {checks.shown(text)}"
        )
    return [number_from_text("strategies", word) if is_numeral(word) else word for word in words]


def _strategies_from_text(text: str) -> list[Any]:
    """Read "triggers,WSLS", "0,6" or "AllD,GTFT(1;0.3 1;0.3 1)"."""
    text = tidy(text)
    if "{" in text:  # As --json prints a strategy of one's own.
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            raise ValueError(f"in strategies, write one of your own as {_OWN_FORM}") from None
    strategies: list[Any] = []
    read_up_to = 0
    for own in _OWN_STRATEGY.finditer(text):
        strategies += _named_strategies(text[read_up_to : own.start()])
        strategies.append(_own_strategy(own[1], own[2]))
        read_up_to = own.end()
    return strategies + _named_strategies(text[read_up_to:])


def changes_from_text(text: str) -> dict[str, Any]:
    """Read "T=1.7,mu=0.01". Each value is written as for that parameter's own option."""
    inner = tidy(bare(text)).lstrip("[({ ").rstrip(",; ")
    if text.lstrip().startswith(("[", "(", "{")):
        inner = inner[:-1]
    matches: list[re.Match[str]] = []
    names: list[str] = []
    for match in _NAME_BEFORE_VALUE.finditer(inner):
        name = FULL_NAMES.get(match[1], match[1].replace("-", "_"))
        if names[-1:] == ["initial"] and name not in PARAMETERS:
            continue  # A label within the start, as in initial=s2=1,WSLS=3.
        if names[-1:] == ["game"] and ":" in match[0]:
            continue  # The last of its strategies.
        if name in names:
            raise ValueError(f"{name} is given twice in {checks.shown(text)}")
        matches.append(match)
        names.append(name)
    if not matches or matches[0].start() > 0:
        raise ValueError(f"expected changes such as T=1.7,P=0.3, got {checks.shown(text)}")
    ends = [match.start() for match in matches[1:]] + [len(inner)]
    return {
        name: value_from_text(name, inner[match.end() : end].rstrip(",; "))
        for name, match, end in zip(names, matches, ends, strict=True)
    }


def initial_as_text(initial: Any) -> str:
    """Write a checked `initial` so that `value_from_text` reads it back exactly."""
    if isinstance(initial, tuple):
        return ",".join(map(repr, initial))
    return _label_text(initial)


def weights_text(params: Parameters) -> str:
    """Write a start that is a list of weights by its labels, as "s2=0.1,s6=0.9"."""
    assert isinstance(params.initial, tuple)
    pairs = zip(params.labels, params.initial, strict=True)
    return ",".join(f"{label}={weight:.12g}" for label, weight in pairs if weight)


def _label_text(strategy: Any) -> str:
    return f"s{strategy}" if isinstance(strategy, int) else str(strategy)


def _payoffs_as_text(payoffs: Any) -> str:
    return ";".join(",".join(map(repr, row)) for row in payoffs)


def _chances_as_text(matrix: Any) -> str:
    return matrix if isinstance(matrix, str) else game_text.rows_text(matrix, ";")


def _mix_as_text(mix: Any) -> str:
    return ",".join(f"{size}={weight!r}".removesuffix(".0") for size, weight in mix)


def _list_as_text(items: Any) -> str:
    return ",".join(map(str, items))


def _strategies_as_text(strategies: Any) -> str:
    return ",".join(map(_label_text, strategies))


# A reader and a writer for each way that `Description.typed` names, but for numbers.
# Stored batches name their points by what the writers give, so that must never change.
_WAYS: dict[str, tuple[Callable[[str], Any], Callable[[Any], str]]] = {
    "word": (str.strip, str),
    "initial": (_initial_from_text, initial_as_text),
    "payoffs": (_payoffs_from_text, _payoffs_as_text),
    "mix": (_mix_from_text, _mix_as_text),
    "strategies": (_strategies_from_text, _strategies_as_text),
    "sizes": (_sizes_from_text, _list_as_text),
    "game": (_game_from_text, str),
    "chances": (_chances_from_text, _chances_as_text),
}


def is_one_update(name: str, value: Any) -> bool:
    """Tell whether a parameter's value is the notation "1/N"."""
    if name != "replacement" or not isinstance(value, str):
        return False
    return tidy(value).replace(" ", "") == ONE_UPDATE


def at_population_size(values: Mapping[str, Any], population_size: float | None) -> dict[str, Any]:
    """Return parameters' values with "1/N" turned into its number.

    `population_size` is None where there is no N or there are several. "1/N" is then refused.
    """
    if not is_one_update("replacement", values.get("replacement")):
        return dict(values)
    if not population_size:
        raise ValueError(
            f"replacement={ONE_UPDATE} needs exactly one population size, and here there is none "
            "or there are several; give replacement as a number"
        )
    if population_size == math.inf:
        raise ValueError(f"replacement={ONE_UPDATE} needs a finite N; give it as a number")
    return {**values, "replacement": 1 / POPULATION_SIZE.check("population_size", population_size)}


def value_from_text(name: str, text: str) -> Any:
    """Read any parameter, or a number such as N or a seed. Its range is checked later.

    "1/N" stays text, until `at_population_size` turns it into a number.
    """
    if is_one_update(name, text):
        return ONE_UPDATE
    each = PARAMETERS.get(name)
    if each is None or each.typed == "number":
        return number_from_text(name, text)
    if each.default is None and text.strip().lower() in filter(None, [*_NOTHING, each.unset]):
        return None
    read, _ = _WAYS[each.typed]
    return read(text)


def value_as_text(name: str, value: Any) -> str | None:
    """Write a checked value so that `value_from_text` reads it back exactly. None stays None."""
    if value is None:
        return None
    each = PARAMETERS.get(name)
    if each is None or each.typed == "number":
        return value if isinstance(value, str) else repr(value)
    _, write = _WAYS[each.typed]
    return write(value)


def is_stored_text(name: str, value: Any) -> bool:
    """Tell whether a value under one of `NEWEST_NAMES` looks like ours, and not a user's own."""
    if not isinstance(value, str):
        return False
    return ":" in value if name == "game" else bool(_STORED_CHANCES.fullmatch(value.strip()))


def briefly(name: Any, value: Any) -> str:
    """Write a column's value for a reader. A digest stands for a game or matrix that is long."""
    text = str(value)
    if name == "game":
        return game_text.in_brief(text)
    is_long = len(text) > game_text.LONGEST_IN_BRIEF
    if name == "mutation_matrix" and is_long and is_stored_text(name, text):
        return game_text.digest(text)
    return text


def statement(each: Description, text: str) -> str:
    """Put a parameter's symbol before its value, as in "T = 1.6", or failing one its words."""
    return f"{each.symbol} = {text}" if each.symbol else f"{each.label.lower()} {text}"


def _game_words(params: Parameters) -> str:
    """Name a game's strategies, and say what cooperation is if the game may not have said."""
    labels = params.labels
    players = listing(labels) if len(labels) <= _MOST_NAMED else f"{len(labels)} strategies"
    return f"own game ({'; '.join(filter(None, [players, cooperation_note(params)]))})"


def _stated(params: Parameters, name: str, digits: int) -> str:
    """Return what a caption says about one parameter, which may be nothing."""
    each, value = PARAMETERS[name], getattr(params, name)
    if name in ("temptation", "punishment") and (params.payoffs or params.game):
        return "own payoffs" if params.payoffs and name == "temptation" else ""
    if name in ("initial", "payoffs"):
        return ""
    if name == "game" and value:
        return _game_words(params)
    if name == "mutation_matrix" and value:
        return f"mutation to {value}" if isinstance(value, str) else "own mutation matrix"
    if params.preferred_sizes and name == "group_size":
        return ""
    if value == each.default and name not in _ALWAYS_STATED:
        return ""
    if each.symbol:
        return statement(each, checks.number_text(value, digits))
    if name == "strategies":
        value = [own.name if isinstance(own, MemoryOne) else own for own in value]
        if len(value) > _MOST_NAMED:
            return f"{len(value)} strategies"
    return statement(each, str(value_as_text(name, value)))


def caption(params: Parameters, *more: str, digits: int = 6, without: Collection[str] = ()) -> str:
    """State the paper's five parameters in its symbols, and any other that is not the default."""
    parts = [_stated(params, name, digits) for name in PARAMETERS if name not in without]
    return ", ".join(part for part in [*parts, *more] if part)
