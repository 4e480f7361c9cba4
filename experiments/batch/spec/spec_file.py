"""Read a batch's TOML file, whose numbers mean what they mean in options and design tables."""

import re
import tomllib
from pathlib import Path
from typing import Any

from abm.parameters.descriptions import PARAMETERS
from abm.support.checks import MAX_DEPTH
from experiments.batch.points import full_name
from experiments.decoding import naming, read_text
from experiments.notation import is_one_update
from experiments.numerals import COUNTS, number_from_text, refuse_unclear_list, tidy

MAX_MEGABYTES = 16
_TOO_DEEP = f"its lists or tables are nested more than {MAX_DEPTH} deep, which is the limit"
_HINT = (
    'write numbers as 0.5, 10000 or 1e6, text in straight quotes ("counts", "1/N"), '
    "and paths with /"
)
_NUMERIC = {*COUNTS, "tolerance", *(k for k, each in PARAMETERS.items() if each.typed == "number")}
_COMMENT_OR_TEXT = re.compile(r"""#.*|"[^"\n]*"|'[^'\n]*'""")
# The time and memory that tomllib takes grow as the square of the parts in a key such as a.b.c.
_DOTTED_KEY = re.compile(rf"(?:\.[\w \t-]*){{{MAX_DEPTH + 1}}}")


class _Float(str):
    """A number with a point or an exponent, as it was written."""


def _resolved(value: Any, name: str, depth: int) -> Any:
    """Read the numbers in `value`. `name` is the innermost key above it that takes numbers."""
    if depth > MAX_DEPTH:
        raise ValueError(_TOO_DEEP)
    if isinstance(value, list):
        return [_resolved(item, name, depth + 1) for item in value]
    if isinstance(value, dict):
        return {key: _resolved(item, _owner(key, name), depth + 1) for key, item in value.items()}
    if isinstance(value, _Float) and name not in COUNTS:
        return float(value)
    if isinstance(value, str) and name and not is_one_update(name, value):
        try:
            return number_from_text(name, value)
        except ValueError as error:
            raise ValueError(str(error) if name in str(error) else f"{name}: {error}") from None
    return value


def _owner(key: str, above: str) -> str:
    if key in ("from", "to"):  # The ends of a range.
        return above
    return name if (name := full_name(key)) in _NUMERIC else ""


def _parsed(text: str) -> dict[str, Any]:
    code = _COMMENT_OR_TEXT.sub("", text)
    if _DOTTED_KEY.search(code):
        raise ValueError(_TOO_DEEP)
    if re.search(r"(?<![\d_.])[\d_]{301}", code):  # Python may refuse to read it.
        raise ValueError("it holds a number of over 300 digits, which is too large")
    for numbers in re.findall(r"\[([\d, ]+)\]", code):  # TOML takes [1,5, 1,6] as four numbers.
        refuse_unclear_list("a list", tidy(numbers).strip(", "))
    try:
        return tomllib.loads(text, parse_float=_Float)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"it is not valid TOML: {error}; {_HINT}") from None


def read_spec_file(path: Path) -> dict[str, Any]:
    """Return the content of a spec file, whose layout is not yet checked."""
    with naming(path):
        values = _parsed(read_text(path, MAX_MEGABYTES).replace("\u00a0", " "))
        if not values:
            raise ValueError("it is empty; a spec needs at least one setting, such as seed = 1")
        return _resolved(values, "", 0)
