"""What `run_batch` returns, and how it shows itself."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from abm.parameters.descriptions import PARAMETERS, POPULATION_SIZE
from abm.support.report import Report, estimate_texts
from experiments.batch.measures.measure import stored_measure
from experiments.batch.points import NAMES, named_values
from experiments.batch.results.loading import results_in
from experiments.batch.results.summary import is_interval_end, summarise
from experiments.batch.schema import TABLES
from experiments.batch.spec.settings import Settings
from experiments.batch.spec.spec import stored_spec
from experiments.batch.storage.manifest import require_manifest
from experiments.batch.storage.result_files import Part

APPROXIMATION = "the leap engine approximates the model; halve its tolerance to check a result"
_SHOWN_POINTS, _SHOWN_QUANTITIES = 40, 4
# The columns that put a point's values in doubt: a word for the point, and what to do about it.
_DOUBTS = {
    "drifting": (
        "drifting",
        "the runs still drift, or swing slowly, so their time averages are not long-run values; "
        "raise generations and burn_in (a new burn_in needs another folder)",
    ),
    "too_short": (
        "too short",
        "the runs are too short to forget their start, so these may not be long-run values; "
        "raise generations",
    ),
    "unfinished": ("unfinished", "some mutants neither fixed nor died out; raise max_generations"),
    **{
        f"{name}_outlasted": (
            f"{name} cut off",
            f"the longest wait for {name} did not end, so its mean may be far too low",
        )
        for name in ("collapse", "recovery")
    },
}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class BatchResult(Report):
    """The outcome of `run_batch`.

    Attributes:
        folder, seed: Where the results are, and the batch's seed.
        runs, computed, failed: The runs in the batch, those made by this call, and those of them
            that failed.
        errors: The first few different errors.
        varied, fixed: The parameters that differ between points, and the values of the others.
        summary: A row for each point: its parameters, its `runs` and how many `failed`, and the
            mean over runs of each measured number. `*_low` and `*_high` hold a 95% interval: over
            the runs, or a lone run's own. With trajectories, `drifting` marks the points whose
            time averages are no long-run values.
        measure, settings: The measure as the manifest states it, and its numbers of generations.
        notes: What qualifies the results, by a label.
    """

    folder: Path
    seed: int
    runs: int
    computed: int
    failed: int
    errors: list[str]
    varied: list[str]
    summary: pd.DataFrame
    fixed: dict[str, Any] = dataclasses.field(default_factory=dict)
    measure: dict[str, Any] = dataclasses.field(default_factory=lambda: {"name": "trajectory"})
    settings: dict[str, int] = dataclasses.field(default_factory=dict)
    notes: dict[str, str] = dataclasses.field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(BatchResult(**state)))  # An older pickle lacks the later fields.

    def _facts(self) -> dict[str, str]:
        failures = f"{self.failed:,} runs, which the next call retries: {'; '.join(self.errors)}"
        more = f", of which the first {_SHOWN_POINTS} are shown" * (
            len(self.summary) > _SHOWN_POINTS
        )
        measure = stored_measure(self.measure)
        what = "time averages" if measure.records else "means over runs"
        what += ", with 95% intervals" + " over runs" * measure.records
        timing = ", ".join(f"{name} = {value:,}" for name, value in self.settings.items())
        return {
            "folder": str(self.folder),
            "seed": str(self.seed) * measure.kind.sampled,
            "measure": f"{measure}; {timing}".removesuffix("; "),
            "fixed": ", ".join(_stated(*item) for item in self.fixed.items()),
            "runs": f"{self.runs:,}, of which {self.computed:,} were computed now",
            "failed": failures if self.failed else "",
            "points": f"{len(self.summary):,}{more}" + f"; {what}" * measure.kind.sampled,
            **self.notes,
        }

    def _shown_table(self) -> pd.DataFrame:
        top = self.summary.head(_SHOWN_POINTS)
        shown = top[[*self.varied, "runs"]].astype(object).where(top.notna(), "-").astype(str)
        for name in headline(self):
            texts = estimate_texts(top, name, "#.4g") if f"{name}_low" in top else top[name]
            shown[name] = pd.Series(texts).fillna("-").replace(r"(?<=\d)\.(?!\d)", "", regex=True)
        if (words := doubts(self).head(_SHOWN_POINTS)).any():
            shown["in doubt"] = words
        return shown


def _stated(name: str, value: Any) -> str:
    each = (PARAMETERS | {POPULATION_SIZE.name: POPULATION_SIZE}).get(name)
    text = value if isinstance(value, str) else f"{value:,}".removesuffix(".0")
    return f"{(each and each.symbol) or name} = {text}"


def quantities(result: BatchResult) -> list[str]:
    """Return the measured columns of the summary, without the ends of intervals."""
    columns = list(result.summary)
    return [n for n in columns[columns.index("failed") + 1 :] if not is_interval_end(n, columns)]


def headline(result: BatchResult) -> list[str]:
    """Return the few quantities that a summary shows."""
    chosen = stored_measure(result.measure).kind.headline or quantities(result)[:_SHOWN_QUANTITIES]
    return [name for name in chosen if name in result.summary]


def _in_doubt(result: BatchResult) -> dict[str, pd.Series]:
    ours = () if "function" in result.measure else _DOUBTS
    return {name: result.summary[name] > 0 for name in ours if name in result.summary}


def doubts(result: BatchResult) -> pd.Series:
    """Return a few words for each point whose values are in doubt, and "" for the others."""
    words = pd.Series("", result.summary.index)
    for name, points in _in_doubt(result).items():
        words[points] += f", {_DOUBTS[name][0]}"
    return words.str.removeprefix(", ")


def result_of(
    folder: Path,
    settings: Settings,
    varied: list[str],
    parts: Sequence[Part],
    computed: int = 0,
    errors: Sequence[str] = (),
    shorter_runs: int = 0,
) -> BatchResult:
    """Summarise the parts. `shorter_runs` is the length of the old runs, if they are still held."""
    summary, patchy = summarise(parts, settings)
    firsts = {name: next(iter(summary[name].dropna().head(1).tolist()), None) for name in NAMES}
    fixed = {k: v for k, v in named_values(firsts).items() if v is not None and k not in varied}
    notes: dict[str, str] = {}
    result = BatchResult(
        folder,
        settings.seed,
        int(summary["runs"].sum()),
        computed,
        int(summary["failed"].sum()),
        [*errors],
        varied,
        summary,
        fixed,
        settings.measure.document,
        settings.timing,
        notes,
    )
    if summary["approximate"].any():
        notes["approximation"] = APPROXIMATION
    for name, points in _in_doubt(result).items():
        if points.any():
            label, advice = _DOUBTS[name]
            notes[label] = f"at {points.sum():,} of {len(points):,} points {advice}"
    if settings.measure.document.get("name") == "convergence" and "verdict" in summary:
        agreed = (summary["verdict"] == "converges").sum()
        notes["verdict"] = f"every check converges at {agreed:,} of {len(summary):,} points"
    if patchy:
        notes["missing"] = f"the means of {', '.join(patchy)} leave out the runs that have no value"
    if shorter_runs:
        notes["not replaced"] = (
            f"the folder's tables keep the runs of {shorter_runs:,} generations until each has a "
            "longer one"
        )
    return result


def stored_result(out: str | os.PathLike[str]) -> BatchResult:
    """Summarise what a folder holds, and compute nothing."""
    folder = Path(out)
    manifest = require_manifest(folder)
    spec = stored_spec(manifest["spec"])
    if not (parts := results_in(folder, manifest, TABLES)):
        raise ValueError(f"the batch in {folder} has no runs yet")
    return result_of(folder, spec.settings, spec.grid.varied, parts)
