"""A batch's runs, reduced to a row for each point."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.estimates.intervals import share_interval
from experiments.batch.measures.scalars import DOUBT
from experiments.batch.measures.steady import ENGINE_USED
from experiments.batch.results.drift import Drift
from experiments.batch.results.labels import Labels, taken_names
from experiments.batch.results.loading import as_frame
from experiments.batch.results.long_run_check import reasons_to_doubt
from experiments.batch.results.moments import Moments
from experiments.batch.spec.settings import Settings
from experiments.batch.spec.spec import Spec
from experiments.batch.storage.result_files import ResultFile, schema_of
from experiments.batch.storage.schema import as_array, value_names
from experiments.batch.storage.stored_runs import distinct_points

_AT_MOST_ONE = ("cooperation", "cooperating", "in_neither", "probability", "bias_p_value")
_OF_ANY_SIGN = ("slope", "mean_payoff")
# The columns of text that a summary keeps.
_WORDS = ("kind", "verdict", ENGINE_USED, "advice", DOUBT)
STILL_MOVING = "the runs still drift, or swing slowly"
_ENDS = {"_low": -1, "_high": 1}


def is_interval_end(name: str, columns: Collection[str]) -> bool:
    """Tell whether a column is an end of another's interval."""
    return any(name.endswith(end) and name.removesuffix(end) in columns for end in _ENDS)


def label_names(columns: pd.Index) -> list[str]:
    """Return those of a summary's columns that hold a design's labels."""
    return list(columns[columns.get_loc("point") + 1 : columns.get_loc("runs")])


def _bounds(name: str, ours: bool) -> tuple[float, float]:
    """Return the values that a measured column can take, if it is one of `ours`."""
    if not ours or name in _OF_ANY_SIGN:
        return -math.inf, math.inf
    is_fraction = name in _AT_MOST_ONE or name.startswith(("x", "size"))
    return 0, 1 if is_fraction else math.inf


def _estimates(moments: Moments, fields: list[pa.Field], ours: bool) -> dict[str, np.ndarray]:
    """Return means over runs. A real number gets Student's interval, or a lone run's own."""
    means = {field.name: mean for field, mean in zip(fields, moments.mean.T, strict=True)}
    columns = {}
    for field, count, half in zip(fields, moments.count.T, moments.half_width.T, strict=True):
        name = field.name
        if is_interval_end(name, means):
            continue
        columns[name] = means[name]
        if pa.types.is_floating(field.type):
            for end, sign in _ENDS.items():
                student = (means[name] + sign * half).clip(*_bounds(name, ours))
                columns[name + end] = np.where(count > 1, student, means.get(name + end, math.nan))
    return columns


def _pooled_fixation(columns: dict[str, np.ndarray], runs: np.ndarray) -> dict[str, np.ndarray]:
    """Put the runs' trials together, as Student's interval fails where hardly any mutant fixed."""
    fixed, lost, left = (np.round(columns[name] * runs) for name in ("fixed", "lost", "unfinished"))
    low, high = np.vectorize(share_interval)(fixed, fixed + lost + left, left)
    probability = fixed / np.where(fixed + lost > 0, fixed + lost, math.nan)
    high[runs == 0] = math.nan
    return {"probability": probability, "probability_low": low, "probability_high": high}


def _listed(words: Counter[str]) -> str | None:
    """Return the word that all runs gave, or how many gave each."""
    if len(words) < 2:
        return next(iter(words), None)
    return ", ".join(f"{count} {word}" for word, count in sorted(words.items()))


def _commonest_doubt(doubts: Counter[str]) -> str:
    return next((doubt for doubt, _ in doubts.most_common() if doubt), "")


class _Totals:
    """What is gathered from the runs, part by part, for each point."""

    def __init__(self, points: pd.DataFrame, schema: pa.Schema, settings: Settings) -> None:
        measured = [schema.field(name) for name in value_names(schema.names)]
        texts = [each.name for each in measured if pa.types.is_string(each.type)]
        self.fields = [each for each in measured if each.name not in texts]
        self.names = [each.name for each in self.fields]
        self._index = pd.Index(points["point"])
        self.runs = np.zeros(len(points), np.int64)
        self.failed = np.zeros(len(points), np.int64)
        self.moments = Moments(len(points), len(self.names))
        self.words: dict[str, list[Counter[str]]] = {
            name: [Counter() for _ in self._index] for name in texts if name in _WORDS
        }
        sizes = points["population_size"].to_numpy(float, na_value=math.nan)
        self.drift = Drift(settings, self.names, sizes) if settings.measure.records else None

    def add(self, part: ResultFile) -> None:
        held = [name for name in [*self.names, *self.words] if name in part.schema.names]
        table = part.read("runs", ["point", *held])
        points = self._index.get_indexer(table["point"].to_pandas())
        np.add.at(self.runs, points, 1)
        if part.failed:
            np.add.at(self.failed, points, 1)
            return
        self.moments.add(points, as_array(table, self.names))
        for name in self.words.keys() & held:
            for point, word in zip(points, table[name].to_pylist(), strict=True):
                self.words[name][point][word] += 1
        if self.drift:
            self.drift.add(part, points)

    def patchy(self) -> list[str]:
        """Return the quantities that only some of a point's runs have."""
        counts = self.moments.count
        lacking = ((counts > 0) & (counts < (self.runs - self.failed)[:, None])).any(axis=0)
        names = np.compress(lacking, self.names).tolist()
        return [name for name in names if not is_interval_end(name, self.names)]


def _with_drift(summary: pd.DataFrame, drift: Drift, settings: Settings) -> pd.DataFrame:
    """Add `drifting`, and give its reason in `doubt`."""
    moving = drift.found()
    reasons = np.where(moving, STILL_MOVING, reasons_to_doubt(summary, settings, moving))
    doubts = summary.pop(DOUBT) if DOUBT in summary else ""
    return summary.assign(drifting=reasons != "", doubt=np.where(reasons != "", reasons, doubts))


def summarise(parts: Sequence[ResultFile], spec: Spec) -> tuple[pd.DataFrame, list[str]]:
    """Return `BatchResult.summary`, and the quantities that only some of a point's runs have.

    The columns after `failed` count as measured. One that no measure gives must be listed in
    `own_measure.RESERVED`, or it would clash with a user's column of the same name.
    """
    measure = spec.settings.measure
    schema = schema_of(parts, "runs", measure)
    points = as_frame(distinct_points(parts, measure))
    totals = _Totals(points, schema, spec.settings)
    for part in parts:
        totals.add(part)

    ours = not measure.fingerprint or DOUBT in totals.words  # A user's own values are numbers.
    columns = {"runs": totals.runs, "failed": totals.failed}
    columns |= _estimates(totals.moments, totals.fields, ours)
    if ours and "mean_payoff_low" in columns:
        negative = points["payoffs"].astype(str).str.contains("(?<!e)-", na=False)
        least = np.where(negative, -math.inf, 0)
        columns["mean_payoff_low"] = np.maximum(columns["mean_payoff_low"], least)
    if ours and {"fixed", "lost", "unfinished"} <= columns.keys():
        columns |= _pooled_fixation(columns, totals.runs - totals.failed)
    if "advice" in totals.words:  # A steady state's own intervals allow for what no run has seen.
        means = dict(zip(totals.names, totals.moments.mean.T, strict=True))
        columns |= {name: means[name] for name in means if is_interval_end(name, means)}
    for name, counters in totals.words.items():
        sum_up = _commonest_doubt if name in (DOUBT, "advice") else _listed
        columns[name] = np.array([sum_up(counter) for counter in counters], object)
    labels = Labels(spec, parts, taken_names(schema.names)).of_points(points["point"])
    summary = pd.concat([points, labels, pd.DataFrame(columns)], axis=1)
    if totals.drift:
        summary = _with_drift(summary, totals.drift, spec.settings)
    return summary, totals.patchy()
