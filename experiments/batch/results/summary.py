"""A batch's runs, reduced to a row for each point."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.estimates.intervals import share_interval
from abm.parameters.parameters import Parameters
from experiments.batch.measures.columns import DECLARED, SENTENCE, WORD
from experiments.batch.results.drifting import Drift, with_drifting
from experiments.batch.results.estimates import Estimates, is_interval_end
from experiments.batch.results.labels import Labels, taken_names
from experiments.batch.row_parameters import PARAMETERS_USED, parameters_of, with_departures
from experiments.batch.spec.settings import Settings
from experiments.batch.spec.spec import Spec
from experiments.batch.storage.result_files import ResultFile, schema_of
from experiments.batch.storage.schema import as_array, as_frame, value_names
from experiments.batch.storage.stored_runs import distinct_points


def label_names(columns: pd.Index) -> list[str]:
    """Return those of a summary's columns that hold a design's labels."""
    return list(columns[columns.get_loc("point") + 1 : columns.get_loc("runs")])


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


def _commonest(sentences: Counter[str]) -> str:
    return next((sentence for sentence, _ in sentences.most_common() if sentence), "")


class _Totals:
    """What is gathered from the runs, part by part, for each point."""

    def __init__(self, points: pd.DataFrame, schema: pa.Schema, settings: Settings) -> None:
        measured = [schema.field(name) for name in value_names(schema.names)]
        texts = [each.name for each in measured if pa.types.is_string(each.type)]
        self.ours = settings.measure.has_our_columns(texts)
        numbers = [each for each in measured if each.name not in texts]
        self.estimates = Estimates(len(points), numbers, self.ours)
        self.names = self.estimates.names
        self._points = points
        self._index = pd.Index(points["point"])
        self.runs = np.zeros(len(points), np.int64)
        self.failed = np.zeros(len(points), np.int64)
        kept = [name for name in texts if DECLARED.get(name) in (WORD, SENTENCE)]
        self.words: dict[str, list[Counter[str]]] = {
            name: [Counter() for _ in self._index] for name in kept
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
        self.estimates.add(points, as_array(table, self.names))
        for name in self.words.keys() & held:
            for point, word in zip(points, table[name].to_pylist(), strict=True):
                self.words[name][point][word] += 1
        if self.drift:
            self.drift.add(part, points)

    def used_at(self, point: int) -> list[Parameters]:
        """Return the parameters that a point's runs used. A user's function may choose others."""
        params = parameters_of(self._points.iloc[point])
        cells = self.words[PARAMETERS_USED][point] if PARAMETERS_USED in self.words else [""]
        return [with_departures(params, cell) for cell in cells]

    def patchy(self) -> dict[str, np.ndarray]:
        """Return the number of values at each point, for the quantities that some runs lack."""
        counts = self.estimates.moments.count.astype(np.int64)
        lacking = ((counts > 0) & (counts < (self.runs - self.failed)[:, None])).any(axis=0)
        found = {self.names[index]: counts[:, index] for index in np.flatnonzero(lacking)}
        return {name: found[name] for name in found if not is_interval_end(name, self.names)}


def summarise(parts: Sequence[ResultFile], spec: Spec) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the `summary` and the `counted` of a `BatchResult`.

    The columns after `failed` count as measured. One that no measure gives must be listed in
    `own_measure.RESERVED`, or it would clash with a user's column of the same name.
    """
    measure = spec.settings.measure
    schema = schema_of(parts, "runs", measure)
    points = as_frame(distinct_points(parts, measure), measure)
    totals = _Totals(points, schema, spec.settings)
    for part in parts:
        totals.add(part)

    columns = {"runs": totals.runs, "failed": totals.failed}
    columns |= totals.estimates.columns(totals.used_at)
    ours = value_names(schema.names) if totals.ours else []
    if measure.gives("fixation", ours):
        columns |= _pooled_fixation(columns, totals.runs - totals.failed)
    if measure.gives("steady_state", ours):  # Their own intervals allow for what no run has seen.
        means = dict(zip(totals.names, totals.estimates.moments.mean.T, strict=True))
        columns |= {name: means[name] for name in means if is_interval_end(name, means)}
    for name, counters in totals.words.items():
        sum_up = _commonest if DECLARED[name] == SENTENCE else _listed
        columns[name] = np.array([sum_up(counter) for counter in counters], object)
    labels = Labels(spec, parts, taken_names(schema.names)).of_points(points["point"])
    summary = pd.concat([points, labels, pd.DataFrame(columns)], axis=1)
    if totals.drift:
        summary = with_drifting(summary, totals.drift, spec.settings)
    counted = {}
    for name, counts in totals.patchy().items():
        counted[name] = f"{name}_runs"
        while counted[name] in summary:
            counted[name] += "_"
        summary[counted[name]] = counts
    return summary, counted
