"""Find the runs in a table: one from `simulate`, a batch, Mesa's collector or the user's hand."""

import io
import math
import os
import re
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from abm.parameters.descriptions import PARAMETERS, POPULATION_SIZE
from abm.parameters.parameters import Parameters, rules_of, without_warning
from abm.support import checks
from experiments.batch.designs import decoding
from experiments.batch.points import parameters_of
from experiments.plots import style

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
    params: Parameters | None = None
    population_size: int | None = None
    engine: str | None = None
    name: str = ""  # What tells this setting from the others in its table.

    @property
    def levels(self) -> list[int]:
        """The levels whose shares the table has."""
        return _levels(self.table)

    @property
    def group_size(self) -> int:
        """n, or where that is unknown, the least that the table's levels allow."""
        if self.params:
            return self.params.group_size
        return self.levels[-1] + (len(self.levels) <= self.levels[-1])

    @property
    def replicates(self) -> int:
        """How many runs there are."""
        return self.table["run"].nunique()


def _levels(table: pd.DataFrame) -> list[int]:
    named = (re.fullmatch(r"x(0|[1-9][0-9]{0,2})", str(name)) for name in table)
    return sorted(int(match[1]) for match in named if match)


def runs_in(table: TableLike, params: Parameters | None = None) -> list[Runs]:
    """Split a table by its settings, so that runs with different parameters are never averaged."""
    table = _checked(_opened(table))
    columns = [name for name in _SETTING_COLUMNS if name in table]
    if params is None and (schedules := _schedules(table, columns)):
        table = table.assign(**schedules)
    # As text, since a cell may hold a list.
    codes = {name: table[name].astype(str).factorize()[0] for name in columns}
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
    if any(map(_repeats_a_replicate, parts)):
        checks.warn(
            "the table has different rows for one replicate and generation, which are drawn as one "
            "setting; mark joined tables with a parameter's full name, as in "
            "runs.assign(temptation=1.2), or with their seed"
        )
    return [_runs(part, params, varied) for part in parts]


def _repeats_a_replicate(part: pd.DataFrame) -> bool:
    """Tell whether tables from `simulate` were joined with nothing to tell them apart."""
    keys = [name for name in (*_RUN_COLUMNS, "point", "generation") if name in part]
    if "replicate" not in part or not part.duplicated(keys).any():
        return False
    values = part.filter(regex=r"^(x\d+|mean_payoff)$").columns
    return bool(part.drop_duplicates([*keys, *values]).duplicated(keys).any())


def _schedules(table: pd.DataFrame, columns: list[str]) -> dict[str, list[str]]:
    """Give each row its run's whole history of each parameter that changes within a run.

    A Mesa model whose parameters were changed made one run, and not one for each value.
    """
    constant = "point" in table or "parameters" in table.attrs  # From a batch, or `simulate`.
    if constant or not set(columns) & set(PARAMETERS):
        return {}
    ids = [name for name in _RUN_COLUMNS if name in table]
    rows = pd.DataFrame({name: table[name].astype(str).factorize()[0] for name in columns})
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
        long: dict[str, str] = {}  # These are numbered, as every row gets a copy of the text.
        for run, own in changes.groupby("run"):
            first, *later = (style.written(name, each) for each in table[name].iloc[own.index])
            timed = zip(later, own["generation"].iloc[1:], strict=True)
            text = first + "".join(f" → {value} from {time:.15g}" for value, time in timed)
            short = len(text) <= _MOST_SCHEDULE_CHARACTERS
            texts[run] = text if short else long.setdefault(text, f"schedule {len(long) + 1}")
        schedules[name] = rows["run"].map(texts).tolist()
    return schedules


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
    with decoding.naming(path := Path(table)):
        return _read_csv(path) if suffix == ".csv" else pd.read_parquet(path)


def _read_csv(path: Path) -> pd.DataFrame:
    """Read a table as triggersim wrote it, or as a spreadsheet saved it again."""
    text = decoding.decoded(decoding.read_bytes(path, _MOST_MEGABYTES))
    header = re.search(r"^.*\bgeneration\b.*[,;\t].*|^.*[,;\t].*\bgeneration\b.*", text, re.M)
    if header is None:
        raise ValueError("no line names the column 'generation' beside others")
    text, delimiter = text[header.start() :], max(",;\t", key=header[0].count)
    decimal = "," if delimiter != "," and re.search(r"\d,\d", text) else "."
    table = pd.read_csv(
        io.StringIO(text), sep=delimiter, decimal=decimal, skipinitialspace=True, low_memory=False
    )
    return table.rename(columns=str.strip).dropna(how="all")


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
    for name in ["generation", *_value_columns(table)]:
        if table[name].notna().any() and not pd.api.types.is_numeric_dtype(table[name]):
            raise ValueError(
                f"the column {name!r} must hold numbers, got {checks.shown(table[name].tolist())}"
            )
    if not np.isfinite(table["generation"].astype(float)).all():
        raise ValueError("the column 'generation' must have a number in every row")
    return table


def _value_columns(table: pd.DataFrame) -> list[str]:
    return [f"x{level}" for level in _levels(table)] + ["mean_payoff"] * ("mean_payoff" in table)


def _runs(table: pd.DataFrame, params: Parameters | None, varied: list[str]) -> Runs:
    first = table.iloc[:1].astype(object).iloc[0]
    known = {**table.attrs, **first[[name for name in _SETTING_COLUMNS if name in table]]}
    if params is not None:
        rules_of(params)
    elif set(table) >= _BATCH_COLUMNS:
        params = parameters_of(first)
    elif "parameters" in table.attrs and not set(varied) & set(PARAMETERS):
        params = without_warning(**table.attrs["parameters"])
    size = known.get("population_size", math.nan)
    # An infinite population has no N, so that its rows differ from the others in both.
    infinite = known.get("engine") == "mean_field" and "engine" in varied
    named = [name for name in varied if not (infinite and name == "population_size")]
    runs = Runs(
        _thinned(table),
        params,
        None if pd.isna(size) else int(size),
        known.get("engine"),
        ", ".join(style.stated(name, first[name]) for name in named),
    )
    if params and runs.levels and runs.levels[-1] > params.group_size:
        raise ValueError(
            f"the table has shares up to x{runs.levels[-1]}, but params has group_size="
            f"{params.group_size}"
        )
    return runs


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    times = np.sort(table["generation"].unique())
    kept = np.append(times[:: math.ceil(len(times) / MOST_POINTS)], times[-1])
    ids = [name for name in _RUN_COLUMNS if name in table]
    values = [name for name in _value_columns(table) if table[name].notna().any()]
    rows = table.loc[table["generation"].isin(kept), [*ids, "generation", *values]]
    rows = rows.reset_index(drop=True).astype(dict.fromkeys(["generation", *values], float))
    if "RunId" in ids:  # Mesa's batch_run repeats the model's row for each agent.
        rows = rows.drop_duplicates()
    # Runs that were put one under another without numbers are told apart by their order.
    rows["run"] = rows.groupby([*ids, "generation"], dropna=False).cumcount()
    rows["run"] = rows.groupby([*ids, "run"], dropna=False).ngroup()
    return rows.drop(columns=ids).sort_values(["run", "generation"])
