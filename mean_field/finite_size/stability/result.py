"""The result of `stochastic_stability`, and how it is made from the escapes."""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.tables import game_note
from abm.parameters.labels import share_columns, shares_text
from abm.parameters.parameters import Parameters, without_warning
from abm.support.report import Report
from mean_field.finite_size.stability.adjustment import adjusted
from mean_field.finite_size.stability.escapes import Escape, Escapes
from mean_field.finite_size.stability.pieces import shares_at
from mean_field.finite_size.stability.trees import least_size, ranking_of
from mean_field.limits.attractors import Attractor, doubts_about
from mean_field.limits.landmarks import NOT_SEARCHED
from mean_field.limits.pools import least_size_for_pools

APPROXIMATION = (
    "this is an approximation for large N, at which an escape takes about exp(N × action) "
    "generations"
)
_COLUMNS = {
    **dict.fromkeys(("source", "target"), int),
    **dict.fromkeys(("action", "action_low", "action_high"), float),
    "converged": bool,
}
_LEAST_ERROR = 0.02
_MESHES_TO_COME = 3  # They may each change the action as much as the last one did.
_PHASE_ERROR = 0.1  # A cycle can be left at many phases, and over several laps.
_UNCONVERGED_FACTOR = 2  # By which such an action may exceed that on its last two meshes.
_LARGE_ERROR = 0.25
_CANNOT_TELL = "cannot tell which attractor wins"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class StochasticStability(Report):
    """The outcome of `stochastic_stability`, which is an approximation for large N.

    Attributes:
        attractors: The mean field's, as from `attractors`.
        table: A row for each escape that was found, from the attractor `source` to `target`. It
            takes about exp(N × `action`) generations. `action_low` and `action_high` are an
            estimate of how far off that may be, and no confidence interval. An action that has not
            `converged` may be far too high. The table's `attrs` hold the settings.
        paths: For each (source, target), a table of the shares along the likeliest escape, and of
            the `action` so far.
        winner: The attractor where large populations spend nearly all their time, or None if the
            actions are too close or too unsure to tell.
        verdict: That in words, with the N from which it should hold, or why it is not known.
        doubts: Why the result may be wrong, and what to change.
    """

    attractors: list[Attractor]
    table: pd.DataFrame
    paths: dict[tuple[int, int], pd.DataFrame]
    winner: int | None
    verdict: str
    doubts: tuple[str, ...] = ()

    def _facts(self) -> dict[str, str]:
        attrs = self.table.attrs
        params = without_warning(**attrs["parameters"])
        facts = {"verdict": self.verdict}
        for index, end in enumerate(self.attractors):
            facts[f"attractor {index}" if end.attracts else "other starts"] = (
                f"{end.kind}, cooperation {end.cooperation:.3f}, payoff {end.mean_payoff:#.3g}; "
                f"{shares_text(params, end.shares)}"
            )
        note = APPROXIMATION if self.paths else ""
        return facts | {"game": game_note(attrs), "note": note, "seed": str(attrs["seed"])}

    def _shown_table(self) -> pd.DataFrame | None:
        if self.table.empty:
            return None
        actions = self.table[["action", "action_low", "action_high"]]
        return self.table.assign(**actions.map("{:.2e}".format))


def holds_from(result: StochasticStability, params: Parameters) -> float:
    """Return the least N at which the winner among several attractors should hold."""
    count = sum(end.attracts for end in result.attractors)
    lead = ranking_of(result.table, count).lead
    visited = pd.concat(result.paths.values())[share_columns(params)].to_numpy()
    return max(least_size(params, lead), float(least_size_for_pools(params, visited).max()))


def rough_size(size: float) -> str:
    """Write such an N, which is only rough."""
    return f"about N = {float(f'{size:.2g}'):,.9g}"


def _row(escape: Escape, action: float, error: float) -> list[Any]:
    on_coarser = escape.coarser / escape.best.action if action else math.inf
    if escape.converged:
        error += _MESHES_TO_COME * abs(on_coarser - 1)
        low, high = action / (1 + error), action * (1 + error)
    else:
        low = 0.0
        high = _UNCONVERGED_FACTOR * action * max(on_coarser, 1) if action else math.inf
    return [escape.source, escape.target, action, low, high, escape.converged]


def _why_no_winner(escapes: Escapes, count: int) -> str:
    if escapes.jumpy:
        return (
            f"attractor {escapes.jumpy[0]} is a cycle only by the map's long steps, and actions "
            "are for continuous time; lifetimes(params) samples the escapes"
        )
    if escapes.is_cut_short:
        return "the budget ended before the actions had converged; raise budget"
    settled = {escape.source for escape in escapes.found if escape.converged}
    if len(settled) < count or not all(escape.converged for escape in escapes.found):
        return "an action that could decide it has not converged; try another seed, or lifetimes"
    return "the actions are too close for their errors"


def _winner(ends: list[Attractor], escapes: Escapes, table: pd.DataFrame) -> tuple[int | None, str]:
    """Return the winner and the verdict. That lacks its N, if there are escapes."""
    count = sum(end.attracts for end in ends)
    if not count:
        return None, f"{_CANNOT_TELL}: {'none was confirmed' if ends else NOT_SEARCHED}"
    if any(end.kind == "undecided" for end in ends):
        return None, f"{_CANNOT_TELL}: some starts lead to none that was confirmed"
    if count == 1:
        return 0, f"only one attractor was found, a {ends[0].kind}, so there is no escape"
    winner = None if escapes.jumpy else ranking_of(table, count).winner
    if winner is None:
        return None, f"{_CANNOT_TELL}: {_why_no_winner(escapes, count)}"
    return winner, f"attractor {winner} ({ends[winner].kind}) wins"


def from_escapes(
    params: Parameters, ends: list[Attractor], escapes: Escapes, attrs: dict[str, Any]
) -> StochasticStability:
    """Return the result, given the best paths."""
    rows, paths, doubts = [], {}, list(doubts_about(ends))
    for escape in escapes.found:
        source, target = escape.source, escape.target
        actions, from_delta = adjusted(params, escape.best)
        error = _LEAST_ERROR + from_delta + (_PHASE_ERROR if ends[source].period else 0)
        rows.append(_row(escape, float(actions.sum()), error))
        path = pd.DataFrame(shares_at(escape.best.path.points), columns=share_columns(params))
        paths[source, target] = path.assign(action=np.append(0, actions.cumsum()))
        name = f"the action from attractor {source} to {target}"
        if not escape.converged:
            way_out = "; raise budget" if escapes.is_cut_short else ""
            doubts.append(f"{name} has not converged, and may be far too high{way_out}")
        elif from_delta > _LARGE_ERROR:
            doubts.append(f"{name} is rough, as a generation changes so much; lower replacement")
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    table.attrs = attrs
    result = StochasticStability(ends, table, paths, *_winner(ends, escapes, table), tuple(doubts))
    if result.winner is None or not paths:
        return result
    verdict = (
        f"{result.verdict}: from {rough_size(holds_from(result, params))} on, a population spends "
        "nearly all of a long enough time there"
    )
    return dataclasses.replace(result, verdict=verdict)
