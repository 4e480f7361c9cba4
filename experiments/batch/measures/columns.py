"""The columns that our measures give, with the kind and the range of each.

The quantities of a game, such as `mean_payoff` and the strategies' shares, need no declaration:
`ranges_by_name` has their names and ranges at each point. Nor do the ends of an interval, or
the quantities of a favoured place. A name means the same under every measure, since a user's
function may return any of our results.
"""

import math
from typing import Literal, NamedTuple

from abm.measures.quantities import ranges_by_name
from abm.parameters.parameters import Parameters
from experiments.batch.row_parameters import PARAMETERS_USED

DOUBT = "doubt"  # Says why a row's values may be wrong, or is empty.
ADVICE = "advice"
ENGINE_USED = "engine_used"
BUDGET_GIVEN = "budget_given"  # That of a steady state. A folder may hold rows with several.
FAVOURED = "favoured"


class Column(NamedTuple):
    """What a column holds. A summary averages numbers, and treats each kind of text in its way."""

    kind: Literal["number", "payoff", "word", "sentence", "remark"]
    least: float = -math.inf
    most: float = math.inf

    @property
    def is_text(self) -> bool:
        """Whether it holds no numbers."""
        return self.kind not in ("number", "payoff")


NUMBER = Column("number")
AMOUNT = Column("number", 0)
FRACTION = Column("number", 0, 1)
PAYOFF = Column("payoff")  # It has the range of its point's `mean_payoff`.
WORD = Column("word")  # A summary says how many runs gave each.
SENTENCE = Column("sentence")  # A summary has the commonest that is not empty.
REMARK = Column("remark")  # A summary leaves it out.

STEADY_STATE = {
    **dict.fromkeys(("kind", ENGINE_USED), WORD),
    **dict.fromkeys(("generations_used", "places", BUDGET_GIVEN), AMOUNT),
    FAVOURED: FRACTION,
    **dict.fromkeys(("infinite_cooperation_least", "infinite_cooperation_most"), FRACTION),
    **dict.fromkeys(("infinite_mean_payoff_least", "infinite_mean_payoff_most"), PAYOFF),
    ADVICE: SENTENCE,
}
TIME_AVERAGES = {"too_short": FRACTION}
REGIMES = {
    **dict.fromkeys(("cooperating", "in_neither"), FRACTION),
    **dict.fromkeys(("collapse", "collapse_events", "collapse_censored"), AMOUNT),
    **dict.fromkeys(("recovery", "recovery_events", "recovery_censored"), AMOUNT),
    **dict.fromkeys(("collapse_outlasted", "recovery_outlasted"), FRACTION),
    **dict.fromkeys(("period", "period_std", "cycles"), AMOUNT),
}
FIXATION = {
    "probability": FRACTION,
    **dict.fromkeys(("mean_time", "fixed", "lost", "unfinished"), AMOUNT),
}
SMALL_MUTATION_LIMIT = {"valid_below": AMOUNT}
LONG_RUN = {"kind": WORD, "std_payoff": AMOUNT, "period": AMOUNT, "method": REMARK, "note": REMARK}
CONVERGENCE = {
    **{"verdict": WORD, "explanation": REMARK, ADVICE: SENTENCE, "slope": NUMBER},
    **dict.fromkeys(("bias", "resolution", "step_level"), AMOUNT),
    **dict.fromkeys(("bias_p_value", "step_p_value", "unstable_start", "converged"), FRACTION),
}
DECLARED = {
    **STEADY_STATE | TIME_AVERAGES | REGIMES | FIXATION,
    **SMALL_MUTATION_LIMIT | LONG_RUN | CONVERGENCE,
    # Of an `Equilibrium` and an `Attractor`, which only a user's function returns.
    **{"relaxation_time": AMOUNT, "basin": FRACTION},
    DOUBT: SENTENCE,
    PARAMETERS_USED: SENTENCE,
}


def ranges_at(params: Parameters) -> dict[str, tuple[float, float]]:
    """Return the least and the most that each of our numbers can be under these parameters."""
    ranges = ranges_by_name(params)
    ranges |= {f"{FAVOURED}_{name}": ends for name, ends in ranges.items()}
    for name, column in DECLARED.items():
        is_payoff = column == PAYOFF
        ranges[name] = ranges["mean_payoff"] if is_payoff else (column.least, column.most)
    return ranges
