"""What `run_batch` returns, and how it shows itself."""

import dataclasses
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from abm.parameters.descriptions import PARAMETERS, POPULATION_SIZE
from abm.support.report import Report, estimate_texts
from experiments.batch.measures.columns import ADVICE, DOUBT, FAVOURED
from experiments.batch.measures.measure import stored_measure
from experiments.batch.points import AUTO, named_values
from experiments.batch.results.drifting import advised_factor
from experiments.batch.results.estimates import is_interval_end
from experiments.batch.results.summary import label_names, summarise
from experiments.batch.row_parameters import PARAMETERS_USED
from experiments.batch.spec.spec import Spec
from experiments.batch.storage.budgets import fall_short
from experiments.batch.storage.manifest import require_manifest
from experiments.batch.storage.result_files import ResultFile
from experiments.batch.storage.schema import TABLES, point_names
from experiments.batch.storage.stored_runs import results_in
from experiments.files import full_path
from experiments.notation import ONE_UPDATE, briefly

APPROXIMATION = "the leap engine approximates the model; halve its tolerance to check a result"
_LEAPS_SERVED = "the leap engine, an approximation, served where the column approximate says so"
_FAVOURED_VALUE = f"{FAVOURED}_cooperation"
_SHOWN_POINTS = 40
_SHOWN_QUANTITIES = 4
_SHOWN_LETTERS = 20
_SHOWN_DEPARTURES = 160
_OF_OUR_RESULTS = ("mean_payoff", "cooperation", "cooperating", "probability", "slope", "verdict")
# The columns that put a point's values in doubt, with a word for the point and what to do about it.
_DOUBTS = {
    "too_short": (
        "too short",
        "the runs are too short to forget their start, so these may not be long-run values; "
        "raise generations, or use the measure steady_state",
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
    """The outcome of `run_batch`. `load_runs` reads the single runs from its `folder`.

    Attributes:
        folder, seed: Where the results are, and the batch's seed.
        runs, computed, failed: The runs in the batch, those made by this call, and those of them
            that failed.
        errors: The first few different errors.
        varied, fixed: The parameters and the measure's arguments that differ between points, and
            the values of the others.
        summary: A row for each point: its parameters and labels, its `runs` and how many `failed`,
            and the mean over runs of each measured number. `*_low` and `*_high` hold a 95%
            interval: over the runs, or a lone run's own. With trajectories, `drifting` marks the
            points whose time averages may not be long-run values. `doubt` says why a point is in
            doubt, or is empty.
        measure, settings: The measure as the manifest states it, and its numbers of generations.
        notes: What qualifies the results, by a label.
        counted: For each quantity that some runs lack, the column that says how many have it.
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
    counted: dict[str, str] = dataclasses.field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(BatchResult(**state)))  # An older pickle lacks the later fields.

    def _facts(self) -> dict[str, str]:
        measure = stored_measure(self.measure)
        timing = ", ".join(f"{name} = {value:,}" for name, value in self.settings.items())
        points = f"{len(self.summary):,}"
        if len(self.summary) > _SHOWN_POINTS:
            points += f", of which the first {_SHOWN_POINTS} are shown"
        if measure.records:
            points += "; time averages, with 95% intervals over runs"
        elif measure.kind.sampled:
            points += "; means over runs, with 95% intervals"
        failures = f"{self.failed:,} runs, which the next call retries: {'; '.join(self.errors)}"
        return {
            "folder": str(self.folder),
            "seed": str(self.seed) if measure.kind.sampled else "",
            "measure": f"{measure}; {timing}".removesuffix("; "),
            "fixed": ", ".join(_stated(*item) for item in self.fixed.items()),
            "runs": f"{self.runs:,}, of which {self.computed:,} were computed now",
            "failed": failures if self.failed else "",
            "points": points,
            **self.notes,
        }

    def _shown_table(self) -> pd.DataFrame:
        top = self.summary.head(_SHOWN_POINTS)
        shown = pd.DataFrame({name: value_texts(top[name]) for name in [*self.varied, "runs"]})
        for name in label_names(top.columns)[:1]:
            shown.insert(0, name, [_shortened(text) for text in value_texts(top[name])])
        for name in headline(self):
            texts = _estimate_texts(top, name) if f"{name}_low" in top else top[name]
            shown[name] = pd.Series(texts).fillna("-").replace(r"(?<=\d)\.(?!\d)", "", regex=True)
            if name in self.counted:
                shown[self.counted[name]] = top[self.counted[name]]
        if FAVOURED in self.notes:
            values = top[_FAVOURED_VALUE].map("{:#.4g}".format, na_action="ignore")
            shown[_FAVOURED_VALUE] = values.fillna("-")
        if (words := doubts(self).head(_SHOWN_POINTS)).any():
            shown["in doubt"] = words
        return shown


def _estimate_texts(table: pd.DataFrame, name: str) -> list[str]:
    """Write a column with its intervals, but for those that have no width."""
    low, high = table[f"{name}_low"], table[f"{name}_high"]
    is_exact = (low == table[name]) & (high == table[name])
    return estimate_texts(table.assign(**{f"{name}_low": low.mask(is_exact)}), name, "#.4g")


def digits_for(values: Iterable[Any], least: int) -> int:
    """Return the fewest digits, from `least` on, that tell the floats among `values` apart."""
    distinct = {value for value in values if isinstance(value, float) and not pd.isna(value)}
    digits = least
    while len({f"{value:.{digits}g}" for value in distinct}) < len(distinct):
        digits += 1
    return digits


def value_texts(values: pd.Series) -> list[str]:
    """Write a parameter's values, with four digits or as many more as tell them apart."""
    if values.name == "population_size" and pd.api.types.is_float_dtype(values):
        return [f"{value:.0f}" for value in values]  # One of them is infinite.
    if not pd.api.types.is_float_dtype(values):
        return ["-" if pd.isna(value) else briefly(values.name, value) for value in values]
    digits = digits_for(values, 4)
    return ["-" if pd.isna(value) else repr(float(f"{value:.{digits}g}")) for value in values]


def _shortened(label: str, most: int = _SHOWN_LETTERS) -> str:
    """Fit a text into a printed summary, by default as a table's cell."""
    text = "".join(letter if letter.isprintable() else " " for letter in label)
    return text if len(text) <= most else text[: most - 1] + "…"


def _stated(name: str, value: Any) -> str:
    each = (PARAMETERS | {POPULATION_SIZE.name: POPULATION_SIZE}).get(name)
    is_word = isinstance(value, str | bool)
    text = briefly(name, value) if is_word else f"{value:,}".removesuffix(".0")
    return f"{each.symbol if each and each.symbol else name} = {text}"


def _measured(result: BatchResult) -> list[str]:
    """Return the summary's columns that are no parameter, argument, label or count of runs."""
    columns = list(result.summary)
    measured = columns[columns.index("failed") + 1 :]
    return [name for name in measured if name not in result.counted.values()]


def _measured_words(result: BatchResult) -> list[str]:
    is_number = pd.api.types.is_numeric_dtype
    return [name for name in _measured(result) if not is_number(result.summary[name])]


def _has_our_columns(result: BatchResult) -> bool:
    return stored_measure(result.measure).has_our_columns(_measured_words(result))


def quantities(result: BatchResult) -> list[str]:
    """Return the measured columns of the summary, without the ends of intervals."""
    measured = _measured(result)
    if _has_our_columns(result) and DOUBT in measured:
        measured.remove(DOUBT)
    return [name for name in measured if not is_interval_end(name, measured)]


def lacks_values(result: BatchResult, quantity: str) -> pd.Series:
    """Tell at which points the mean of a quantity leaves out runs that have no value of it."""
    summary = result.summary
    if quantity not in result.counted:
        return pd.Series(False, summary.index)
    return summary[result.counted[quantity]] < summary["runs"] - summary["failed"]


def headline(result: BatchResult) -> list[str]:
    """Return the few quantities that a summary shows."""
    if not _has_our_columns(result):
        return quantities(result)[:_SHOWN_QUANTITIES]
    chosen = stored_measure(result.measure).kind.headline or _OF_OUR_RESULTS
    return [name for name in (*chosen, "mean_size") if name in _measured(result)]


def _points_in_doubt(result: BatchResult) -> Iterator[tuple[str, pd.Series, str]]:
    """Yield each kind of doubt: a word for it, the points that have it, and what to change."""
    summary = result.summary
    if not _has_our_columns(result):
        return
    reasons = summary[DOUBT].fillna("") if DOUBT in summary else pd.Series("", summary.index)
    unexplained = reasons != ""
    if "drifting" in summary:
        drifting = summary["drifting"]
        generations = result.settings.get("generations", 0)
        factor = advised_factor(summary[drifting], generations)
        advice = (
            f"the time averages may not be long-run values: {_commonest(reasons[drifting])}. Run "
            f"the same folder with, say, generations = {factor * generations} and burn_in = "
            f"{max(generations, factor * result.settings.get('burn_in', 0))}. Or use the "
            "measure steady_state, which chooses the length itself"
        )
        yield "drifting", drifting, advice
        unexplained &= ~drifting
    for name, (word, advice) in _DOUBTS.items():
        if name in _measured(result):
            yield word, summary[name] > 0, advice
            unexplained &= ~(summary[name] > 0)
    yield "in doubt", unexplained, _commonest(reasons[unexplained])


def _commonest(reasons: pd.Series) -> str:
    others = " (the column doubt has other reasons too)" if reasons.nunique() > 1 else ""
    return f"{reasons.mode()[0]}{others}" if len(reasons) else ""


def doubts(result: BatchResult) -> pd.Series:
    """Return a few words for each point whose values are in doubt, and "" for the others."""
    words = pd.Series("", result.summary.index)
    for word, points, _ in _points_in_doubt(result):
        words[points] += f", {word}"
    return words.str.removeprefix(", ")


def _fixed_values(summary: pd.DataFrame, spec: Spec) -> dict[str, Any]:
    """Return the values that all points share, but for later parameters at their defaults."""
    firsts = {}
    for name in point_names(summary.columns):
        firsts[name] = next(iter(summary[name].dropna().head(1).tolist()), None)
    stated = named_values(firsts) | {name: firsts.get(name) for name in spec.grid.arguments}
    if ONE_UPDATE in spec.grid.values("replacement"):
        stated["replacement"] = ONE_UPDATE
    if AUTO in spec.grid.values("engine"):
        stated["engine"] = AUTO
    if spec.settings.measure.is_own:  # A user's function may set the others itself.
        stated = {name: value for name, value in stated.items() if name in spec.grid.names}
    varied = spec.grid.varied
    return {
        name: value for name, value in stated.items() if value is not None and name not in varied
    }


def _notes(result: BatchResult, shorter_runs: int) -> dict[str, str]:
    summary = result.summary
    measure = stored_measure(result.measure)
    ours = _measured(result) if _has_our_columns(result) else []
    is_steady = measure.gives("steady_state", ours)
    notes = {}
    if summary["approximate"].any():
        notes["approximation"] = _LEAPS_SERVED if is_steady else APPROXIMATION
    if is_steady and FAVOURED in ours and (favoured := summary[FAVOURED] > 0).any():
        notes[FAVOURED] = (
            f"at {favoured.sum():,} of {len(summary):,} points one of several places wins, by an "
            "approximation for large N; the columns favoured_* have its values"
        )
    if is_steady and (short := fall_short(summary)).any():
        notes["advice"] = (
            f"{short.sum():,} of {len(short):,} points fall short of the precision; the column "
            f"advice says what to do, such as: {summary[ADVICE][short].iloc[0]}"
        )
        if measure.can_raise_budget and "budget" not in summary:
            notes["advice"] += ". A larger budget in the same folder computes only those points"
    if PARAMETERS_USED in ours and (other := summary[PARAMETERS_USED] != "").any():
        notes["other parameters"] = (
            f"at {other.sum():,} of {len(summary):,} points the function did not use the point's "
            f"own values; the column {PARAMETERS_USED} has those that it used, such as "
            f"{_shortened(summary[PARAMETERS_USED][other].iloc[0], _SHOWN_DEPARTURES)}"
        )
    for word, points, advice in _points_in_doubt(result):
        if points.any():
            notes[word] = f"at {points.sum():,} of {len(points):,} points {advice}"
            if measure.is_own:
                notes[word] += " (in your function, and with another folder)"
    if measure.gives("convergence", ours):
        agreed = (summary["verdict"] == "converges").sum()
        notes["verdict"] = f"every check converges at {agreed:,} of {len(summary):,} points"
    if result.counted:
        notes["missing"] = (
            f"the means of {', '.join(result.counted)} leave out the runs that have no value, so "
            f"they may be biased; {', '.join(result.counted.values())} counts the others"
        )
    if shorter_runs:
        notes["not replaced"] = (
            f"the folder's tables keep the runs of {shorter_runs:,} generations until each has a "
            "longer one"
        )
    return notes


def result_of(
    folder: Path,
    spec: Spec,
    parts: Sequence[ResultFile],
    computed: int = 0,
    errors: Sequence[str] = (),
    shorter_runs: int = 0,
) -> BatchResult:
    """Summarise the parts. `shorter_runs` is the length of the old runs, if they are still held."""
    summary, counted = summarise(parts, spec)
    result = BatchResult(
        folder=folder,
        seed=spec.settings.seed,
        runs=int(summary["runs"].sum()),
        computed=computed,
        failed=int(summary["failed"].sum()),
        errors=list(errors),
        varied=[name for name in spec.grid.varied if name in summary],
        summary=summary,
        fixed=_fixed_values(summary, spec),
        measure=spec.settings.measure.document,
        settings=spec.settings.timing,
        counted=counted,
    )
    return dataclasses.replace(result, notes=_notes(result, shorter_runs))


def stored_result(out: str | os.PathLike[str]) -> BatchResult:
    """Summarise what a folder holds. No run is made, and no file is changed.

    With trajectories, the check behind `drifting` may take the time to follow the map.
    """
    folder = full_path(out)
    manifest = require_manifest(folder)
    if not (parts := results_in(folder, manifest, TABLES)):
        raise ValueError(f"the batch in {folder} has no runs yet")
    return result_of(folder, manifest.spec(), parts)
