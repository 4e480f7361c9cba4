"""Find the runs in a table: one from `simulate`, a batch, Mesa's collector or the user's hand."""

import os
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from abm.engines.tables import odd_stride, recorded_generations
from abm.parameters.descriptions import PARAMETERS, POPULATION_SIZE
from abm.parameters.parameters import Parameters, without_warning
from abm.support import checks
from experiments import decoding
from experiments.batch.row_parameters import parameters_of
from experiments.files import full_path
from experiments.notation import weights_text
from experiments.plots import style, words
from experiments.plots.shares import StrategyColumns, strategy_columns
from experiments.text_tables import frame_of_text

TableLike: TypeAlias = pd.DataFrame | str | os.PathLike[str]

MOST_POINTS = 4000
_MOST_MEGABYTES = 500
_MOST_SCHEDULE_CHARACTERS = 36
_SETTING_COLUMNS = (POPULATION_SIZE.name, *PARAMETERS, "engine")
_RUN_COLUMNS = ("replicate", "RunId", "seed")
# Every batch has these. A table with fewer could be missing a value that is not the default.
_BATCH_COLUMNS = {"point", "engine", POPULATION_SIZE.name, *list(PARAMETERS)[:7]}


class Runs(NamedTuple):
    """The runs of one setting, thinned to what a picture can show. What is unknown is None."""

    table: pd.DataFrame  # `generation`, `run`, and whichever of the shares and the payoff it has.
    columns: StrategyColumns
    params: Parameters | None
    population_size: int | None
    engine: str | None
    name: str  # What tells this setting from the others in its table.
    doubts: list[str]
    network: str = ""  # In words. It is empty for a well-mixed population.

    @property
    def replicates(self) -> int:
        """How many runs there are."""
        return self.table["run"].nunique()


def runs_in(table: TableLike, params: Parameters | None, label: str) -> list[Runs]:
    """Split a table by its settings, so that runs with different parameters are never averaged."""
    table = _checked(_opened(table))
    columns = [name for name in _SETTING_COLUMNS if name in table]
    if params is None:
        table = table.assign(**_schedules(table, columns))
    codes = {name: _codes(table[name]) for name in columns}
    varied = [name for name in columns if codes[name].min() < codes[name].max()]
    parts = [table]
    if varied:
        parts = [part for _, part in table.groupby([codes[name] for name in varied], sort=False)]
    if len(parts) > len(style.SERIES):
        raise ValueError(
            f"table has runs of {len(parts):,} settings, which differ in {', '.join(varied)}, and "
            f"a plot takes {len(style.SERIES)}; select some rows, or use plot_batch"
        )
    if params is not None and set(varied) & set(PARAMETERS):
        raise ValueError(f"params is one setting, but the table's rows differ in {varied}")
    return [_runs(part, params, varied, label) for part in parts]


def _codes(column: pd.Series) -> np.ndarray:
    """Number a column's different values. They are compared as text, as a cell may hold a list."""
    if isinstance(column.dtype, pd.CategoricalDtype):  # A game's text is too long to repeat.
        column = column.cat.codes
    return column.astype(str).factorize()[0]


def _warn_if_joined(table: pd.DataFrame, values: list[str]) -> None:
    """Warn if tables from `simulate` were joined with nothing to tell them apart."""
    keys = [name for name in (*_RUN_COLUMNS, "point", "generation") if name in table]
    if "replicate" not in table or not table.duplicated(keys).any():
        return
    if table.drop_duplicates([*keys, *values]).duplicated(keys).any():
        checks.warn(
            "the table has different rows for one replicate and generation, which are drawn as one "
            "setting; mark joined tables with a parameter's full name, as in "
            "runs.assign(temptation=1.2), or with their seed"
        )


def _schedules(table: pd.DataFrame, columns: list[str]) -> dict[str, list[str]]:
    """Give each row its run's whole history of each parameter that changes within a run.

    A Mesa model whose parameters were changed made one run, and not one for each value.
    """
    constant = "point" in table or "parameters" in table.attrs  # From a batch, or `simulate`.
    if constant or not set(columns) & set(PARAMETERS):
        return {}
    ids = [name for name in _RUN_COLUMNS if name in table]
    rows = pd.DataFrame({name: _codes(table[name]) for name in columns})
    rows["run"] = table.groupby(ids, dropna=False).ngroup().to_numpy() if ids else 0
    rows["generation"] = table["generation"].to_numpy()
    steps = rows.drop_duplicates().sort_values(["run", "generation"])
    if steps.duplicated(["run", "generation"]).any():  # Several settings, one under another.
        return {}
    schedules = {}
    for name in set(columns) & set(PARAMETERS):
        changes = steps[steps.groupby("run")[name].diff() != 0]
        if changes["run"].is_unique:
            continue
        texts: dict[Any, str] = {}
        numbered: dict[str, str] = {}  # Long texts get a number, as every row holds a copy.
        for run, own in changes.groupby("run"):
            text = _schedule_text(name, table.iloc[own.index])
            if len(text) > _MOST_SCHEDULE_CHARACTERS:
                text = numbered.setdefault(text, f"schedule {len(numbered) + 1}")
            texts[run] = text
        schedules[name] = rows["run"].map(texts).tolist()
    return schedules


def _schedule_text(name: str, changes: pd.DataFrame) -> str:
    """Write the rows at which a parameter took a new value, as "0.001 → 0.5 from 200"."""
    text = words.written(name, changes[name].iloc[0])
    for value, generation in zip(changes[name][1:], changes["generation"][1:], strict=True):
        text += f" → {words.written(name, value)} from {generation:.15g}"
    return text


def _opened(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    suffix = Path(table).suffix.lower() if isinstance(table, str | os.PathLike) else ""
    if hasattr(getattr(table, "datacollector", table), "get_model_vars_dataframe"):
        raise TypeError(
            "table must be a DataFrame, which a Mesa model gives with "
            "model.datacollector.get_model_vars_dataframe()"
        )
    if suffix not in (".csv", ".parquet"):
        raise TypeError(
            "table must be a DataFrame, or the path of a .csv or .parquet file, got "
            f"{checks.shown(table)}; load_trajectories reads a batch's folder"
        )
    path = full_path(table)
    with decoding.naming(path):
        if suffix == ".parquet":
            return pd.read_parquet(path)
        return frame_of_text(decoding.read_text(path, _MOST_MEGABYTES), "generation")


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    if "generation" not in table and "generation" in table.index.names:
        table = table.reset_index()
    if "generation" not in table:
        raise ValueError(
            f"table must have a column 'generation', got {checks.shown(list(table.columns))}"
        )
    if table.empty:
        raise ValueError("table must have at least one row, got none")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"table must name each column once, but has {twice!r} twice")
    _require_numbers(table, ["generation"])
    if not np.isfinite(table["generation"].astype(float)).all():
        raise ValueError("the column 'generation' must have a number in every row")
    return table


def _require_numbers(table: pd.DataFrame, names: list[str]) -> None:
    for name in names:
        if table[name].notna().any() and not pd.api.types.is_numeric_dtype(table[name]):
            raise ValueError(
                f"the column {name!r} must hold numbers, got {checks.shown(table[name].tolist())}"
            )


def _runs(table: pd.DataFrame, params: Parameters | None, varied: list[str], label: str) -> Runs:
    """Describe the rows of one setting. `varied` names what differs between settings."""
    first = table.iloc[:1].astype(object).iloc[0]
    if params is None and set(table) >= _BATCH_COLUMNS:
        params = parameters_of(first)
        if isinstance(params.initial, tuple):
            first["initial"] = weights_text(params)
    elif params is None and "parameters" in table.attrs and not set(varied) & set(PARAMETERS):
        params = without_warning(**table.attrs["parameters"])
    size = first.get("population_size", table.attrs.get("population_size"))
    engine = first.get("engine", table.attrs.get("engine"))
    if engine == "mean_field" and "engine" in varied:  # That says already that it has no N.
        varied = [name for name in varied if name != "population_size"]
    name = words.joined(*(words.stated(each, first[each]) for each in varied))

    columns = strategy_columns(table, params)
    names = [*columns.strategies, *(share.column for share in columns.by_size()), "mean_payoff"]
    values = [each for each in names if each in table and table[each].notna().any()]
    _require_numbers(table, values)
    _warn_if_joined(table, values)
    return Runs(
        columns.with_sizes(_thinned(table, values)),
        columns,
        params,
        None if pd.isna(size) else int(size),
        engine,
        name,
        style.doubts_of(table, words.joined(label, name)),
        words.network_label(table.attrs),
    )


def _thinned(table: pd.DataFrame, values: list[str]) -> pd.DataFrame:
    times = np.sort(table["generation"].unique())
    kept = times[recorded_generations(len(times) - 1, odd_stride(len(times), MOST_POINTS))]
    ids = [name for name in _RUN_COLUMNS if name in table]
    rows = table.loc[table["generation"].isin(kept), [*ids, "generation", *values]]
    rows = rows.reset_index(drop=True).astype(dict.fromkeys(["generation", *values], float))
    if "RunId" in ids:  # Mesa's batch_run repeats the model's row for each agent.
        rows = rows.drop_duplicates()
    # Runs that were put one under another without numbers are told apart by their order.
    rows["run"] = rows.groupby([*ids, "generation"], dropna=False).cumcount()
    rows["run"] = rows.groupby([*ids, "run"], dropna=False).ngroup()
    return rows.drop(columns=ids).sort_values(["run", "generation"])
