"""A game as one line of text, which options take, and which results and batches store.

    Rock,Paper,Scissors: 0,-2,1; 1,0,-2; -2,1,0; groups of 3; cooperation 1,0.5,0

After the names come rows of numbers. A keyword says what the rows after it are, and those before
any keyword are a matrix of payoffs.
"""

import hashlib
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from abm.support import checks

MATRIX, TABLE, SIZES = "", "table", "groups of"
COOPERATION, COOPERATION_TABLE = "cooperation", "cooperation table"
EXAMPLE = "Rock,Paper,Scissors: 0,-2,1; 1,0,-2; -2,1,0"
_KEYWORD = re.compile(f"({TABLE}|{SIZES}|{COOPERATION_TABLE}|{COOPERATION})")
LONGEST_IN_BRIEF = 44

Rows = Sequence[Sequence[float]]


class GameText(NamedTuple):
    """The parts of a game's text. They have not been checked against each other."""

    strategies: Sequence[str]
    rows: dict[str, Rows]  # By the keyword before them.

    def __str__(self) -> str:
        parts = []
        for keyword, rows in self.rows.items():
            parts.append(f"{keyword} {rows_text(rows, '; ')}".strip())
        return f"{','.join(self.strategies)}: {'; '.join(parts)}"


def rows_text(rows: Rows, between: str) -> str:
    """Write rows of numbers so that they read back exactly."""
    return between.join(",".join(repr(each).removesuffix(".0") for each in row) for row in rows)


def digest(text: str) -> str:
    """Return a short tag that keeps two long texts apart."""
    return f"#{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def _plain_rows(text: str) -> Rows:
    rows = [row.split(",") for row in text.split(";")]
    return [[checks.number_from_text("each value in game", each) for each in row] for row in rows]


def parts_of(text: str, read_rows: Callable[[str], Rows] = _plain_rows) -> GameText:
    """Take a game's text apart. `read_rows` can allow more ways to write numbers."""
    names, colon, rest = text.partition(":")
    pieces = [MATRIX, *_KEYWORD.split(rest.lower())]
    rows = {}
    for keyword, piece in zip(pieces[::2], pieces[1::2], strict=True):
        if keyword in rows:
            raise ValueError(f"game has {keyword!r} twice, in {checks.shown(text)}")
        if numbers := piece.strip().rstrip(";,"):
            rows[keyword] = read_rows(numbers)
        elif keyword != MATRIX:
            raise ValueError(f"game has no numbers after {keyword!r}")
    has_payoffs_once = (MATRIX in rows) != (TABLE in rows)
    if not (colon and has_payoffs_once) or {COOPERATION, COOPERATION_TABLE} <= rows.keys():
        raise ValueError(
            f"game must be the strategies' names, a colon and a row of payoffs for each, as in "
            f"{EXAMPLE!r}, got {checks.shown(text)}"
        )
    return GameText([name.strip() for name in names.split(",")], rows)


def in_brief(text: str) -> str:
    """Shorten a long game's text for a legend or a summary. A digest keeps two games apart."""
    if len(text) <= LONGEST_IN_BRIEF or ":" not in text:
        return text
    names = text.partition(":")[0]
    if len(names) > LONGEST_IN_BRIEF - 12:
        names = f"{names.count(',') + 1} strategies"
    return f"{names} {digest(text)}"
