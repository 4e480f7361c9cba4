"""The one way to read a number, or a list of numbers, that a person or a spreadsheet wrote."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from abm.parameters.descriptions import PARAMETERS
from abm.support import checks

# What a refusal suggests for a parameter. Any other number may be out of its range.
_EXAMPLES = {name: each.default for name, each in PARAMETERS.items() if each.typed == "number"}
_EXAMPLES["replacement"] = "0.1, or 1/N with a capital N"

# Whole quantities that can reach the thousands. For these, 10.000 may well mean 10000.
COUNTS = frozenset(
    {
        "population_size",
        "population_sizes",
        "generations",
        "records_per_frame",
        "max_generations",
        "record_every",
        "burn_in",
        "horizon",
        "dwell",
        "replicates",
        "points",
        "starts",
        "escapes",
        "seed",
        "workers",
        "port",
    }
)

# 1 000, 1'000, 1.000 or 1,000: one mark between all thousands, and perhaps another before decimals.
_GROUPED = re.compile(r"\+?[1-9]\d{0,2}([ '’.,])\d{3}(?:\1\d{3})*(?!\1)(?:[.,]\d+)?")
_COMMAS_BETWEEN_THOUSANDS = re.compile(r"\+?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")
_AMBIGUOUS = re.compile(r"\+?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:e[+-]?\d+)? ?%?", re.IGNORECASE)
_NUMERAL = re.compile(r"[+-]?[\d.,_]*\d[.,]?(?:e[+-]?\d+)?", re.IGNORECASE)
# What Python, NumPy and R print around a list's numbers.
_SCALAR_TYPE = re.compile(r"np\.\w+\(([^()\[\]]*)\)")
_LIST_TYPE = re.compile(r"\b(?:np\.array|array|list|c)(?=\()")


def tidy(text: str) -> str:
    """Turn full-width digits, odd spaces, the minus sign and the micro sign into the usual ones."""
    if not text.isascii():
        # NFKC would turn 10⁴ into 104, so superscripts get a caret, which is then refused.
        text = unicodedata.normalize("NFKC", re.sub("[⁰¹²³⁴-⁹½¼¾]", r"^\g<0>", text))
        text = text.replace("\u200b", "").replace("−", "-")
    return " ".join(text.split())


def is_numeral(text: str) -> bool:
    """Tell whether `text` is only digits, with perhaps a sign, marks and an exponent."""
    return bool(_NUMERAL.fullmatch(text))


def looks_like_number(text: str) -> bool:
    """Tell whether `text` is meant as a number and not as a word, even if it is unclear which."""
    text = tidy(text)
    return bool(_GROUPED.fullmatch(text)) or is_numeral(text.removesuffix("%").rstrip())


def decimal_marks(cells: Iterable[str], delimiter: str = "") -> set[str]:
    """Return the marks that are surely decimal ones somewhere among a table's `cells`.

    A cell such as 1,125 shows nothing, unless semicolons separate the cells. Those are used where
    the comma is the decimal mark.
    """
    marks = set()
    for cell in cells:
        decimal = _DECIMAL.fullmatch(cell)
        if decimal is None:
            continue
        if not _AMBIGUOUS.fullmatch(cell) or (decimal[1] == "," and delimiter == ";"):
            marks.add(decimal[1])
    return marks


def _typed_count(name: str, text: str) -> str:
    """Remove the commas from a count that was typed. There they can only mark thousands."""
    if not _COMMAS_BETWEEN_THOUSANDS.fullmatch(text):
        raise ValueError(f"{name} must be one whole number, got {checks.shown(text)}")
    digits = text.replace(",", "")
    could_be_sizes = text.index(",") > 1 and ",0" not in text
    if name == "population_size" and could_be_sizes:
        if text.count(",") == 1:
            raise ValueError(
                f"{text!r} is ambiguous: it could be one number or a list, and {name} takes one "
                f"number; write it without commas, as {digits}"
            )
        checks.warn(
            f"{name} takes one number and no list, so {text} is read as {digits}; "
            "write it without commas to say so"
        )
    return digits


def _without_thousands_marks(name: str, text: str, marks: set[str]) -> str:
    """Remove the marks between thousands. Refuse one that may as well be the decimal mark."""
    if ambiguous := _AMBIGUOUS.fullmatch(text):
        mark = ambiguous[1]
        if name not in COUNTS and (marks or {"."}) == {mark}:
            return text
        fraction = Decimal(text.replace(mark, ".")).normalize()
        raise ValueError(
            f"{text!r} is ambiguous: it could be {text.replace(mark, '')} or {fraction:f}; "
            "write one of those"
        )
    grouped = _GROUPED.fullmatch(text)
    return text.replace(grouped[1], "") if grouped else text


def number_from_text(name: str, text: str, marks: set[str] | None = None) -> int | float:
    """Read "1e6", "1_000_000", "1,000,000", "2,00E+03" or "33%". Whole numbers are exact ints.

    `marks` are the `decimal_marks` of the table that the text is a cell of, and None if it was
    typed. They never change what a text means, only whether it is clear enough to be read.
    """
    given = tidy(text).replace("∞", "inf")
    if marks is None and name in COUNTS and "," in given:
        text = _typed_count(name, given)
    else:
        text = _without_thousands_marks(name, given, marks or set()).replace(",", ".")
    if text.endswith("%"):
        text = text[:-1].strip() + "e-2"
    try:
        return checks.number_from_text(name, text)
    except ValueError:
        example = "12 or 1e6" if name in COUNTS else _EXAMPLES.get(name)
        such_as = "" if example is None else f" such as {example}"
        raise ValueError(f"{name} must be a number{such_as}, got {checks.shown(given)}") from None


def bare(text: str) -> str:
    """Drop the quotes and the names of types with which Python, NumPy and R print a list."""
    text = _LIST_TYPE.sub("", _SCALAR_TYPE.sub(r"\1", text))
    return re.sub(r"""(?<!\d)['"]|['"](?!\d)""", "", text)


def refuse_unclear_list(name: str, text: str) -> None:
    """Refuse a list that may have a comma or a space inside a number: "12 500, 125 600"."""
    starts_with_zero = re.search(r"\d[, ]0\d", text)  # The 000 in 1,000.
    two_separators = "," in text and re.search("[^,] [^,]", text)
    pieces = text.split(", ")
    all_decimals = len(pieces) > 1 and all(re.fullmatch(r"\d+,\d+", piece) for piece in pieces)
    if starts_with_zero or two_separators or all_decimals:
        raise ValueError(
            f"in {name}, {checks.shown(text)} does not show where one number ends and the next "
            "begins; write numbers as 0.5 or 10000, and separate them all alike, as in 1000,10000"
        )


def items_from_text(name: str, text: str) -> list[str]:
    """Split a list at commas or spaces. Brackets around it, and a last comma, are passed over."""
    text = tidy(bare(text)).lstrip("[({ ").rstrip("])}, ")
    refuse_unclear_list(name, text)
    return re.split(r" ?, ?| ", text)


def numbers_from_text(name: str, text: str) -> list[int | float]:
    """Read "1e3,1e4", "1e3 1e4" or "[1000, 10000]"."""
    each = name if name in COUNTS else f"each value in {name}"
    return [number_from_text(each, item) for item in items_from_text(name, text)]
