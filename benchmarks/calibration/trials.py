"""The record of one judged answer, and the table that counts such records."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple


class Trial(NamedTuple):
    """One answer, compared with the truth.

    Attributes:
        row: The line of the scorecard that counts it.
        right: Whether its interval holds the truth, or it is within the row's tolerance.
        marked: Whether the result says that it may be wrong.
        why: The answer, the truth and any doubt, for whoever looks into this setting.
    """

    row: str
    right: bool
    marked: bool
    why: str = ""


class Score(NamedTuple):
    """The counts of one row."""

    answers: int
    marked: int
    unmarked_right: int

    @property
    def unmarked(self) -> int:
        """The number of answers that carry no doubt."""
        return self.answers - self.marked


def scores(trials: Iterable[Trial]) -> dict[str, Score]:
    """Count the trials of each row."""
    by_row = defaultdict(list)
    for trial in trials:
        by_row[trial.row].append(trial)
    return {
        row: Score(
            answers=len(found),
            marked=sum(bool(trial.marked) for trial in found),
            unmarked_right=sum(bool(trial.right) for trial in found if not trial.marked),
        )
        for row, found in by_row.items()
    }


def _share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({part / whole:.0%})" if whole else "-"


def markdown_table(trials: Iterable[Trial]) -> str:
    """Write the scorecard."""
    lines = ["| Answer | Right, if unmarked | Marked |", "| --- | --- | --- |"]
    for row, score in sorted(scores(trials).items()):
        right = _share(score.unmarked_right, score.unmarked)
        lines.append(f"| {row} | {right} | {_share(score.marked, score.answers)} |")
    return "\n".join(lines)


def interval_trial(row: str, interval: Iterable[float], truth: float, marked: bool) -> Trial:
    """Judge an interval, which may miss the truth by rounding only."""
    low, high = interval
    right = low - 1e-9 <= truth <= high + 1e-9
    return Trial(row, right, marked, f"{low:.6g} to {high:.6g} for {truth:.6g}")
