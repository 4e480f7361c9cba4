"""The population that is stable when mutations are isolated events (Molander, 1992)."""

import dataclasses
import math

import numpy as np
from scipy import optimize, special

from abm.parameters.labels import require_papers_game, shares_text
from abm.parameters.parameters import Parameters, rules_of
from abm.support.report import Report
from mean_field.dynamics.linearisation import Linearisation, simplex_basis
from mean_field.dynamics.replicator import fitness

_TIE = 1e-12  # Relative to the largest payoff: P = 1/3 is a border however it was rounded.


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Report):
    """The rare-mutation equilibrium.

    Attributes:
        kind: "mixture" of s_k and s_n; "cooperative" for P > (n-2)/(n-1), where every mixture
            without s_n earns the same and pure s_(n-1) stands for them all; "border" for
            P = k/(n-1), where the mixture of s_k, approached from below, has shrunk to pure s_n;
            or "defection" if no cooperator can earn P.
        level: k.
        shares, mean_payoff: The population and its payoff.
        eigenvalues: The n eigenvalues of the Jacobian of x' - x on the simplex, at μ = 0, per
            generation and largest first. The levels 1..k-1 behave like s_k in the mixture, and
            each gives an eigenvalue 0.
        relaxation_time: -ln 2 over the largest eigenvalue: the generations in which a small
            perturbation halves. Infinite if some direction is neutral.
    """

    kind: str
    level: int
    shares: np.ndarray
    mean_payoff: float
    eigenvalues: np.ndarray
    relaxation_time: float

    def _facts(self) -> dict[str, str]:
        return {
            "kind": self.kind,
            "shares": shares_text(Parameters(group_size=len(self.shares) - 1), self.shares),
            "mean payoff": f"{self.mean_payoff:#.4g}",
            "eigenvalues": ", ".join(f"{value:.3g}" for value in self.eigenvalues),
            "relaxation time": f"{self.relaxation_time:,.0f} generations",
        }


def rare_mutation_equilibrium(params: Parameters) -> Equilibrium:
    """Return Molander's mixture of s_k and s_n, for (k-1)/(n-1) < P < k/(n-1).

    It is the population that is stable against every mutant, when mutations are isolated events.

    Args:
        params: The paper's game and selection rule, with payoffs that form a dilemma.
            Mutation and `initial` have no effect. `intensity` changes the eigenvalues and
            the relaxation time, but not the mixture.

    Returns:
        An `Equilibrium`, with its `shares`, `mean_payoff` and `relaxation_time`.

    Raises:
        ValueError: If the payoffs form no dilemma, or the model is not the paper's: with errors,
            other strategies, several group sizes, a `continuation` below 1, another selection rule,
            or an `intensity` of 0.
        TypeError: If `params` is no `Parameters`.

    Example:
        >>> end = rare_mutation_equilibrium(Parameters(group_size=4, punishment=0.5))
        >>> end.kind, end.level
        ('mixture', 2)
    """
    rules, n = rules_of(params), params.group_size
    _require_molanders_model(params)
    cooperate, defect = params.payoff_table / rules.scale
    if (np.diff(cooperate) <= 0).any() or (defect < cooperate - _TIE).any():
        raise ValueError(
            "rare_mutation_equilibrium needs a dilemma: V(C|k) must rise with k and V(D|k) must "
            f"be at least V(C|k) (temptation of at least 1), got {params.payoff_table.tolist()}"
        )
    # The lowest level that does at least as well in its own group as s_n does among defectors.
    k = 1 + int(np.searchsorted(cooperate[1:], defect[0] - _TIE))
    if k == n:
        kind, share = "defection", 0.0
    elif cooperate[k] <= defect[0] + _TIE:
        kind, share = "border", 0.0
    elif k == n - 1:
        kind, share = "cooperative", 1.0
    else:
        kind, share = "mixture", _balance(cooperate, defect, k)
    shares = np.zeros(n + 1)
    shares[k] = share
    shares[n] = 1 - share

    rates = Linearisation(params.replace(mutation_rate=0), shares[None]).rates[0]
    # An absent level's row is 0 off the diagonal, so the diagonal holds its eigenvalue exactly.
    values = np.diag(rates)[shares == 0]
    present = np.flatnonzero(shares)
    basis = simplex_basis(len(present))
    values = np.append(values, basis.T @ rates[np.ix_(present, present)] @ basis)
    values = params.replacement * np.sort(np.where(np.abs(values) < 1e-14, 0.0, values))[::-1]
    return Equilibrium(
        kind=kind,
        level=k,
        shares=shares,
        mean_payoff=float(shares @ fitness(params, shares)),
        eigenvalues=values,
        relaxation_time=-math.log(2) / float(values[0]) if values[0] < 0 else math.inf,
    )


def _require_molanders_model(params: Parameters) -> None:
    require_papers_game(params, "rare_mutation_equilibrium")
    if params.continuation < 1:
        given = f"continuation={params.continuation:g}"
        reason = "the mixture is derived for games in which only the settled state counts"
    elif rules_of(params).sizes.tolist() != [params.group_size]:
        given, reason = "a group_mix", "the mixture is derived for groups of one size"
    elif params.selection != "realised":
        given = f"selection={params.selection!r}"
        reason = "the result is derived for the paper's rule, selection='realised'"
    elif params.intensity == 0:
        given, reason = "intensity=0", "without selection no mixture is stable"
    else:
        return
    raise ValueError(
        f"rare_mutation_equilibrium does not take {given}, because {reason}; "
        "use long_run with a small mutation_rate"
    )


def _balance(cooperate: np.ndarray, defect: np.ndarray, k: int) -> float:
    """Return the share of s_k at which f_k = f_n.

    With i others of its kind, s_k gains V(C|k) - V(D|0) over s_n if i = k, and loses
    V(D|i) - V(C|i) if i > k. The ratio of expected loss to gain rises with the odds of s_k.
    """
    others = len(cooperate) - 1
    more = np.flatnonzero((np.arange(others + 1) > k) & (defect > cooperate))
    if not len(more):
        return 1.0
    losses = np.log(special.binom(others, more) * (defect - cooperate)[more])
    gain = math.log(special.binom(others, k) * (cooperate[k] - defect[0]))
    log_odds = optimize.brentq(
        lambda z: np.logaddexp.reduce(losses + (more - k) * z) - gain, -2000, 2000, xtol=1e-14
    )
    return float(special.expit(log_odds))
