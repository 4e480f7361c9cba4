"""A batch's runs, reduced to a row for each point."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.estimates.intervals import share_interval
from experiments.batch.measures.measure import Measure
from experiments.batch.results.drift import Drift
from experiments.batch.results.loading import as_frame
from experiments.batch.results.moments import Moments
from experiments.batch.schema import as_array, is_share, leading_columns
from experiments.batch.spec.settings import Settings
from experiments.batch.storage.result_files import Part, schema_of
from experiments.batch.storage.stored_runs import distinct_points

_AT_MOST_ONE = ("cooperation", "cooperating", "in_neither", "probability", "bias_p_value")
_ENDS = {"_low": -1, "_high": 1}


def is_interval_end(name: str, columns: Collection[str]) -> bool:
    """Tell whether a column is an end of another's interval."""
    return any(name.endswith(end) and name.removesuffix(end) in columns for end in _ENDS)


def _bounds(name: str, measure: Measure) -> tuple[float, float]:
    if measure.fingerprint or name == "slope":
        return -math.inf, math.inf
    return 0, 1 if name in _AT_MOST_ONE or is_share(name) else math.inf


def _estimates(moments: Moments, fields: list[pa.Field], measure: Measure) -> dict[str, np.ndarray]:
    """Return means over runs. A real number gets Student's interval, or a lone run's own."""
    means = {field.name: mean for field, mean in zip(fields, moments.mean.T, strict=True)}
    columns = {}
    for field, count, half in zip(fields, moments.count.T, moments.half_width.T, strict=True):
        if is_interval_end(name := field.name, means):
            continue
        columns[name] = means[name]
        for end, sign in _ENDS.items() if pa.types.is_floating(field.type) else ():
            student = (means[name] + sign * half).clip(*_bounds(name, measure))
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


def summarise(parts: Sequence[Part], settings: Settings) -> tuple[pd.DataFrame, list[str]]:
    """Return `BatchResult.summary`, and the quantities that only some of a point's runs have."""
    measure = settings.measure
    values = [*schema_of(parts, "runs", measure)][len(leading_columns("runs", measure)) :]
    fields = [each for each in values if not pa.types.is_string(each.type)]
    names, summary = [each.name for each in fields], as_frame(distinct_points(parts, measure))
    index, size = pd.Index(summary["point"]), len(summary)
    moments, (runs, failed) = Moments(size, len(names)), np.zeros((2, size), np.int64)
    words: dict[str, list[Counter[str]]] = {
        each.name: [Counter() for _ in index]
        for each in values
        if each not in fields and each.name in measure.kind.headline
    }
    sizes = summary["population_size"].to_numpy(float, na_value=math.nan)
    drift = Drift(settings, names, sizes) if measure.records else None
    for part in parts:
        table = part.read("runs", ["point", *({*names, *words} & {*part.schema.names})])
        points = index.get_indexer(table["point"].to_pandas())
        np.add.at(runs, points, 1)
        if part.failed:
            np.add.at(failed, points, 1)
            continue
        moments.add(points, as_array(table, names))
        for name, counters in words.items():
            for point, word in zip(points, table[name].to_pylist(), strict=True):
                counters[point][word] += 1
        if drift:
            drift.add(part, points)

    columns = {"runs": runs, "failed": failed, **_estimates(moments, fields, measure)}
    if measure.document.get("name") == "fixation" and names:
        columns |= _pooled_fixation(columns, runs - failed)
    columns |= {name: np.array([*map(_listed, each)], object) for name, each in words.items()}
    columns |= {"drifting": drift.found()} if drift else {}
    lacking = ((moments.count > 0) & (moments.count < (runs - failed)[:, None])).any(axis=0)
    patchy = [
        name for name in np.compress(lacking, names).tolist() if not is_interval_end(name, names)
    ]
    return pd.concat([summary, pd.DataFrame(columns)], axis=1), patchy
