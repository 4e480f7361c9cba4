"""The result of `lifetimes`, and how it is made from the runs."""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.catalogue import approximation_note, doubt_about
from abm.estimates.waiting_times import waiting_time
from abm.support import checks
from abm.support.report import Report
from mean_field.finite_size.lifetimes.escapes import CENSORED, EscapeSettings, Stay
from mean_field.finite_size.lifetimes.growth import (
    GROWTH_COLUMNS,
    fitted_growth,
    log_lifetime,
    winner_of,
)
from mean_field.finite_size.population_sizes import engine_at
from mean_field.limits.attractors import Attractor, doubts_about
from mean_field.limits.pools import least_size_for_pools, small_pool_text

_SHOWN_COLUMNS = [
    *("attractor", "kind", "population_size", "escapes"),
    *("lifetime", "lifetime_low", "lifetime_high", "censored"),
]
_MOST_BRIEF = 0.3  # The share of escapes that twice the dwell may undo.
_LEAST_DWELLS = 2  # In a lifetime.


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Lifetimes(Report):
    """The outcome of `lifetimes`. Times are in generations, and intervals are 95% ones.

    Attributes:
        attractors: The mean field's, as from `attractors`.
        table: A row for each `attractor` (an index into them) and `population_size`, with the
            `escapes` seen, the runs `censored` by the budget, the `generations` watched, and the
            mean `lifetime` with `lifetime_low` and `lifetime_high`. If no run escaped, only the
            low end is finite. `to_0`, `to_1`, ... count the escapes by where they led. `doubt`
            says why a row may mislead, or is empty. Its `attrs` hold the settings.
        growth: A row for each attractor, with the fit log lifetime = `intercept` + `slope`·N,
            `slope_low` and `slope_high`, the sizes with escapes (`fitted_from`, `fitted_to`), and
            whether the lifetimes lie on a `straight` line. The fit is surest at the size
            `centre`, where its standard error is `centre_error`.
        winner: The attractor where large populations spend nearly all their time, or None.
        verdict: That in words, or why it is not known.
        doubts: Why the result may be wrong, and what to change.
    """

    attractors: list[Attractor]
    table: pd.DataFrame
    growth: pd.DataFrame
    winner: int | None
    verdict: str
    doubts: tuple[str, ...] = ()

    def predict(self, population_size: float) -> pd.DataFrame:
        """Return each attractor's fitted lifetime at one size.

        The interval takes the straight line for granted.

        Args:
            population_size: N, which may lie far beyond the sizes that were run.

        Returns:
            A row for each attractor, with `lifetime`, `lifetime_low`, `lifetime_high`, and whether
            it is `extrapolated`. `log10_lifetime` holds what a float cannot. An attractor without a
            fit gets NaN.

        Raises:
            ValueError: If `population_size` is not above 0.
        """
        size = checks.real("population_size", population_size, positive=True)
        log, half = log_lifetime(self.growth, size)
        inside = (self.growth["fitted_from"] <= size) & (size <= self.growth["fitted_to"])
        with np.errstate(over="ignore"):
            return self.growth[["attractor", "kind"]].assign(
                population_size=size,
                lifetime=np.exp(log),
                lifetime_low=np.exp(log - half),
                lifetime_high=np.exp(log + half),
                log10_lifetime=log / math.log(10),
                extrapolated=~inside,
            )

    def _facts(self) -> dict[str, str]:
        facts = {"verdict": self.verdict}
        for index, end in enumerate(self.attractors):
            about = f"{end.kind}, payoff {end.mean_payoff:#.3g}, basin {end.basin:.2f}"
            if index < len(self.growth):
                about += f"; {_growth_text(self.growth.iloc[index])}"
            facts[f"attractor {index}" if end.attracts else "other starts"] = about
        attrs, measured = self.table.attrs, not self.table.empty
        if measured and "dwell" in attrs:
            facts["an escape"] = f"{attrs['dwell']:,} generations in another basin"
        facts["note"] = approximation_note(attrs) if measured else ""
        facts["seed"] = str(attrs["seed"])
        return facts

    def _shown_table(self) -> pd.DataFrame | None:
        return None if self.table.empty else self.table[_SHOWN_COLUMNS]


def _growth_text(fit: pd.Series) -> str:
    if math.isnan(fit["slope"]):
        return "too few escapes to fit the growth with N"
    slope = "log lifetime has a slope of {slope:.2e} ({slope_low:.2e} to {slope_high:.2e}) in N"
    return slope.format(**fit) + ("" if fit["straight"] else ", but is not straight")


def without_escapes(found: list[Attractor], attrs: dict[str, Any]) -> Lifetimes:
    """Return the result where fewer than two attractors were found."""
    table = pd.DataFrame(columns=[*_SHOWN_COLUMNS, "generations", "doubt"], dtype=float)
    table.attrs = attrs
    growth = pd.DataFrame(columns=["attractor", "kind", *GROWTH_COLUMNS], dtype=float)
    first = found[0]
    if not first.attracts:
        verdict = f"no attractor was confirmed, so no lifetime was measured: {first.note}"
        return Lifetimes(found, table, growth, None, verdict)
    verdict = f"only one attractor was found, a {first.kind}, so there is no other to escape to"
    winner = 0 if len(found) == 1 else None
    return Lifetimes(found, table, growth, winner, verdict, doubts_about(found))


def from_stays(
    found: list[Attractor],
    settings: EscapeSettings,
    stays: dict[tuple[int, int], list[Stay]],
    attrs: dict[str, Any],
) -> Lifetimes:
    """Return the result, given the runs for each attractor and size."""
    table = pd.DataFrame(
        _row(settings, found[attractor], attractor, size, runs)
        for (attractor, size), runs in stays.items()
    )
    table.attrs = attrs
    fits, in_doubt = [], []
    for attractor, rows in table.groupby("attractor"):
        columns = rows[["population_size", "escapes", "generations"]]
        fit = fitted_growth(*columns.to_numpy(float).T)
        fits.append({"attractor": attractor, "kind": found[attractor].kind, **fit})
        if (rows.loc[rows["escapes"] > 0, "doubt"] != "").all():
            in_doubt.append(attractor)
    growth = pd.DataFrame(fits)
    doubts = doubts_about(found) + _doubts_of_rows(table)
    return Lifetimes(found, table, growth, *winner_of(growth, in_doubt), doubts)


def _row(
    settings: EscapeSettings, end: Attractor, attractor: int, size: int, stays: list[Stay]
) -> dict[str, Any]:
    durations = np.array([stay.generations for stay in stays], float)
    destinations = np.array([stay.destination for stay in stays])
    # Runs are cut off at unlike ages, so ask for the time watched over the escapes.
    wait = waiting_time(durations, destinations == CENSORED, np.zeros(len(stays), bool))
    row = {
        "attractor": attractor,
        "kind": end.kind,
        "population_size": size,
        "escapes": wait.events,
        "lifetime": wait.mean if wait.events else math.inf,
        "lifetime_low": wait.interval[0],
        "lifetime_high": wait.interval[1],
        "censored": wait.censored,
        "generations": durations.sum(),
    }
    for other in range(len(settings.cores.orbits)):
        row[f"to_{other}"] = int((destinations == other).sum())
    row["doubt"] = _doubt(settings, attractor, row, stays)
    return row


def _doubt(settings: EscapeSettings, attractor: int, row: dict[str, Any], stays: list[Stay]) -> str:
    """Return the gravest doubt about a row of the table, or nothing."""
    params, size = settings.params, row["population_size"]
    if not row["generations"]:
        return "no run lasted long enough to be looked at; raise budget, or lower dwell"
    if any(stay.lost for stay in stays):
        return "runs dwelt where the map leads to no attractor that was found; raise starts"
    if row["lifetime"] < _LEAST_DWELLS * settings.dwell:
        return "runs leave about as fast as they can settle; use a larger N, or lower dwell"
    if sum(stay.brief for stay in stays) > _MOST_BRIEF * row["escapes"]:
        return (
            "many escapes did not hold for a second dwell, so the lifetime depends on dwell; "
            "use a larger N, or compare with another dwell"
        )
    least_size = least_size_for_pools(params, settings.cores.orbits[attractor].points).max()
    if size < least_size:
        return f"{small_pool_text(least_size)}, so the map's basins may not apply; use a larger N"
    return doubt_about(params, size, engine_at(params, size, settings.engine))


def _doubts_of_rows(table: pd.DataFrame) -> tuple[str, ...]:
    doubts = []
    for (attractor, doubt), rows in table[table["doubt"] != ""].groupby(["attractor", "doubt"]):
        sizes = " and ".join(f"{size:,}" for size in rows["population_size"])
        doubts.append(f"for attractor {attractor} at N = {sizes}, {doubt}")
    return tuple(doubts)
