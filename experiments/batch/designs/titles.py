"""What the title of a design's column means: a parameter, a label, or neither."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from experiments.batch.points import NAMES, full_name
from experiments.numerals import is_numeral, tidy

# These hold for a whole batch, so no point can have its own.
SETTINGS = ("seed", "replicates", "generations", "record_every", "burn_in", "measure")

_REMARKS = "(comment|description|label|name|note|remark)s?"
# What people, pandas, R, Mesa, EMA Workbench, BehaviorSpace and `load_design` call such columns.
_LABELS = re.compile(
    rf"({_REMARKS}|id|index|row|run|run_?id|run_number|scenario|policy|model|point|#|x|\.\.\.\d+"
    r"|unnamed:_\d+|level_\d+|\[run_number\]|\[step\])(\.\d+)?"
)
_DOT_BETWEEN_WORDS = re.compile(r"(?<=[a-zA-Z])\.(?=[a-zA-Z])")  # R's read.csv puts it for a space.


def spelled_out(title: str) -> str:
    """Return a title in the form of a parameter's name, such as population_size for "N"."""
    return full_name(_DOT_BETWEEN_WORDS.sub("_", tidy(title)))


def parameter_named(title: str, arguments: Collection[str] = ()) -> str | None:
    """Return the parameter that a title names, or which of the measure's `arguments` it is."""
    if title in arguments:
        return title
    name = spelled_out(title)
    return name if name in NAMES else None


def is_label(title: str) -> bool:
    """Tell whether this is a usual title of a column that only names or describes a row."""
    return bool(_LABELS.fullmatch(spelled_out(title)))


def is_remark(title: str) -> bool:
    """Tell whether this is a usual title of a column of words."""
    return bool(re.fullmatch(_REMARKS, spelled_out(title)))


class HeaderRank(NamedTuple):
    """How well a row would do as the header. The row with the highest rank is taken."""

    has_no_numbers: bool
    parameters: int
    labels: int
    brevity: int  # Minus the number of cells.


def header_rank(row: list[Any], arguments: Collection[str] = ()) -> HeaderRank | None:
    """Rank a row as a design's header. A row that names no parameter has no rank."""
    words = [tidy(str(cell)) for cell in row if cell != ""]
    parameters = sum(parameter_named(word, arguments) is not None for word in words)
    if not parameters:
        return None
    has_no_numbers = not any(map(is_numeral, words))
    return HeaderRank(has_no_numbers, parameters, sum(map(is_label, words)), -len(words))
