"""What `steady_state` and `steady_state_by_size` return."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.catalogue import approximation_note
from abm.engines.tables import game_note
from abm.measures.quantities import Averages
from abm.parameters.labels import share_columns, shares_text
from abm.parameters.network.network import network_note
from abm.parameters.parameters import without_warning
from abm.support.report import Report, estimate_text, in_one_cell, interval_text
from mean_field.limits.attractors import Attractor, doubts_about
from mean_field.limits.landmarks import NOT_SEARCHED

KINDS = {
    "solved": "from the exact chain",
    "precise": "runs from every side met",
    "rough": "runs from every side met, but the budget ended before the precision was reached",
    "several": "the runs rest in separate places, and the intervals span them",
    "unsettled": "the runs are still moving, and the intervals span where they went",
}
KINDS_AT_INFINITY = {
    "solved": "the map has one attractor",
    "several": "the map has several attractors, and the intervals span them",
    "unsettled": "no attractor of the map was confirmed",
}
_MOST_SHARES = 4


def size_text(size: float) -> str:
    """Write a population's size."""
    return "∞" if size == math.inf else f"{int(size):,}"


def states_table(quantities: Sequence[str], rows: list[list[Any]]) -> pd.DataFrame:
    """Make `SteadyState.states` from each place's quantities, starts and generations."""
    states = pd.DataFrame(rows, columns=[*quantities, "starts", "lasted"]).assign(favoured=False)
    return states.sort_values("cooperation", ascending=False, ignore_index=True)


def _value_text(mean: float, low: float, high: float, form: str) -> str:
    """Write a solved value alone, and any other as an estimate."""
    return f"{mean:{form}}" if low == mean == high else estimate_text(mean, low, high, form)


def _shown_shares(table: pd.DataFrame, shares: np.ndarray) -> list[str]:
    """Return the columns of the commonest strategies of a user's game, and otherwise none."""
    params = without_warning(**table.attrs["parameters"])
    commonest = np.sort(np.argsort(-shares, kind="stable")[:_MOST_SHARES])
    return [share_columns(params)[position] for position in commonest] if params.game else []


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SteadyState(Averages):
    """The outcome of `steady_state`.

    Attributes:
        kind: "solved"; "precise"; "rough" if the runs met but the budget ended first; "several" if
            they rest in separate places; or "unsettled" if they are still moving. At N = ∞ the
            places are the map's attractors, and a single one is "solved".
        table: A row for each strategy's share, for `mean_payoff` and `cooperation`, and for the
            preferred sizes if those evolve. Each has its `mean`, and a 95% interval (`low`,
            `high`) for its long-run value. The means are NaN if the runs did not meet. Its
            `attrs` hold the settings, and the `engine` that served.
        states: A row for each place where the runs ended up, with the same quantities, the
            `starts` that led there, and the generations that it `lasted`: 0 if they still move.
            Among several, the one that wins at this N is `favoured`, if that can be told.
        generations: The length of each run, or 0 if none was made.
        advice: What to do for a narrower interval. It is empty if the precision was reached.
        doubts: Why the intervals may be wrong.
    """

    kind: str
    table: pd.DataFrame
    states: pd.DataFrame
    generations: int = 0
    advice: str = ""
    doubts: tuple[str, ...] = ()

    def _estimate(self, name: str) -> str:
        mean, low, high = self.table.loc[name, ["mean", "low", "high"]]
        if math.isnan(mean) or self.kind == "solved":
            return _value_text(mean, low, high, ".4g")
        return interval_text(mean, (low, high))

    def _favoured(self) -> pd.DataFrame:
        """Return the favoured place's row of `states`, or none. Older pickles lack that column."""
        return (
            self.states[self.states["favoured"]] if "favoured" in self.states else self.states[:0]
        )

    def _meaning(self) -> str:
        """Say what the kind means."""
        is_infinite = self.table.attrs["population_size"] == math.inf
        return (KINDS_AT_INFINITY if is_infinite else KINDS)[self.kind]

    def _place_facts(self) -> dict[str, str]:
        """Describe each place, if there are several."""
        if self.kind != "several":
            return {}
        params = without_warning(**self.table.attrs["parameters"])
        facts = {}
        for number, (_, place) in enumerate(self.states.iterrows(), 1):
            shares = shares_text(params, place.iloc[: len(params.labels)])
            text = (
                f"cooperation {place['cooperation']:.3f}, mean payoff {place['mean_payoff']:.4g}; "
                f"{shares}; reached from {', '.join(place['starts'])}"
            )
            if place["lasted"] < math.inf:
                text += f", and held for {place['lasted']:,} generations"
            facts[f"place {number}"] = f"favoured; {text}" if place.get("favoured") else text
        return facts

    def _facts(self) -> dict[str, str]:
        attrs = self.table.attrs
        runs = ""
        if self.generations:
            source = f"the {attrs['engine']} engine" if attrs["engine"] else attrs["model"]
            runs = f"{attrs['runs']} of {self.generations:,} generations, by {source}"
        return {
            "population size": size_text(attrs["population_size"]),
            "network": network_note(attrs),
            "kind": f"{self.kind}: {self._meaning()}",
            "cooperation": self._estimate("cooperation"),
            "mean payoff": self._estimate("mean_payoff"),
            "game": game_note(attrs),
            **self._place_facts(),
            "runs": runs,
            "note": approximation_note(attrs),
            "seed": str(attrs["seed"]) if runs or attrs["population_size"] == math.inf else "",
            "advice": self.advice,
        }


def row_of(result: SteadyState) -> dict[str, Any]:
    """Return a result as one row of a table."""
    attrs = result.table.attrs
    row = {
        "population_size": attrs["population_size"],
        "kind": result.kind,
        "engine": attrs["engine"] or "",
        "generations": result.generations,
        "places": len(result.states),
    }
    for name, mean, low, high in result.table.itertuples():
        row |= {name: mean, f"{name}_low": low, f"{name}_high": high}
    row |= {"advice": result.advice, "doubt": in_one_cell(result.doubts)}
    favoured = result._favoured()
    row["favoured"] = not favoured.empty
    for name in result.table.index:
        row[f"favoured_{name}"] = math.nan if favoured.empty else float(favoured[name].iloc[0])
    return row


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SteadyStateBySize(Report):
    """The outcome of `steady_state_by_size`.

    Attributes:
        table: A row for each N: its `kind`, `engine`, `generations` and number of `places`; each
            quantity, with its interval in `*_low` and `*_high`; its `advice` and its `doubt`;
            and whether a place is `favoured`, with that place's quantities in `favoured_*`.
        results: The `SteadyState` of each N, in rising order.
        attractors: Where the infinite population ends up. There are none for a user's model.
    """

    table: pd.DataFrame
    results: list[SteadyState]
    attractors: list[Attractor]

    @property
    def doubts(self) -> tuple[str, ...]:
        """The doubts at each N, and those about the infinite population."""
        found = [
            f"at N = {size_text(result.table.attrs['population_size'])}, {doubt}"
            for result in self.results
            for doubt in result.doubts
        ]
        if self.table["population_size"].max() == math.inf:  # Then that size has the others.
            return tuple(found)
        reasons = doubts_about(self.attractors)
        if not self.attractors and "model" not in self.table.attrs:
            reasons = (NOT_SEARCHED,)
        found += [f"in the infinite population, {reason}" for reason in reasons]
        return tuple(dict.fromkeys(found))

    def _facts(self) -> dict[str, str]:
        ends = [
            f"cooperation {end.cooperation:.3f}, mean payoff {end.mean_payoff:.4g} ({end.kind})"
            for end in self.attractors
            if end.attracts
        ]
        notes = (approximation_note(result.table.attrs) for result in self.results)
        facts = {
            "infinite population": "; ".join(ends),
            "game": game_note(self.table.attrs),
            "note": next(filter(None, notes), ""),
            "seed": str(self.table.attrs["seed"]),
        }
        for result in self.results:
            at = f"N = {size_text(result.table.attrs['population_size'])}"
            facts |= {f"{at}, {name}": text for name, text in result._place_facts().items()}
            facts[f"{at}, advice"] = result.advice
        return facts

    def _shown_table(self) -> pd.DataFrame:
        table = self.table
        shown = pd.DataFrame({"N": table["population_size"].map(size_text)})
        shares = _shown_shares(table, self.results[-1].shares)
        for name in ("cooperation", "mean_payoff", "mean_size", *shares):
            if name in table:
                estimates = table[[name, f"{name}_low", f"{name}_high"]].to_numpy()
                shown[name] = [
                    _value_text(mean, low, high, "#.3g") for mean, low, high in estimates
                ]
        return shown.assign(kind=table["kind"], engine=table["engine"].replace("", "-"))
