"""How results show themselves in a terminal and in a notebook."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable

import pandas as pd

FLOAT_FORMAT = "{:.4g}".format


class Report(ABC):
    """A result that prints as a few labelled facts, and perhaps a table."""

    @abstractmethod
    def _facts(self) -> dict[str, str]:
        """Return labelled lines of text. Empty ones are left out."""

    def _shown_table(self) -> pd.DataFrame | None:
        return None

    def _lines(self) -> list[tuple[str, str]]:
        """Return the facts, and then each of the result's `doubts` if it has any."""
        facts = [(label, text) for label, text in self._facts().items() if text]
        return facts + [("in doubt", doubt) for doubt in getattr(self, "doubts", ())]

    def __repr__(self) -> str:
        facts = self._lines()
        width = max(len(label) for label, _ in facts)
        lines = [type(self).__name__] + [f"  {label:<{width}}  {text}" for label, text in facts]
        if (table := self._shown_table()) is not None:
            lines += ["", table.to_string(index=False, float_format=FLOAT_FORMAT)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{html.escape(label)}</th><td style="text-align:left">{html.escape(text)}'
            "</td></tr>"
            for label, text in self._lines()
        )
        page = f"<table><caption>{type(self).__name__}</caption>{rows}</table>"
        if (table := self._shown_table()) is not None:
            page += table.to_html(index=False, float_format=FLOAT_FORMAT)
        return page


def in_one_cell(doubts: Iterable[str]) -> str:
    """Join a result's doubts, each once, for a table's column `doubt`."""
    return ". Also, ".join(dict.fromkeys(doubts))


def interval_text(value: float, interval: tuple[float, float], form: str = ".4g") -> str:
    """Write an estimate with its 95% interval."""
    if math.isnan(interval[0]):
        return "not measured" if math.isnan(value) else f"{value:{form}} (too few for an interval)"
    return f"{value:{form}} (95% interval {interval[0]:{form}} to {interval[1]:{form}})"


def estimate_text(value: float, low: float, high: float, form: str) -> str:
    """Write as much of an estimate and its interval as is known, for a table's cell."""
    if math.isnan(value) and math.isfinite(high):
        return f"{low:{form}} to {high:{form}}"
    if math.isnan(value):
        return f"above {low:{form}}" if low > 0 else "-"
    return f"{value:{form}}" + ("" if math.isnan(low) else f" ({low:{form}} to {high:{form}})")


def estimate_texts(table: pd.DataFrame, name: str, form: str) -> list[str]:
    """Write a column of estimates, with the intervals in `*_low` and `*_high`."""
    rows = table[[name, f"{name}_low", f"{name}_high"]].to_numpy()
    return [estimate_text(value, low, high, form) for value, low, high in rows]
