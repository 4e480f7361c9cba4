"""Which values of the parameters go together, and which combinations draw a warning."""

from decimal import ROUND_DOWN, Context
from typing import TYPE_CHECKING

from abm.parameters.descriptions import DEFAULTS
from abm.parameters.game import objection_to_size
from abm.parameters.payoffs import doubt_about_order
from abm.parameters.rules import CANCELLED
from abm.parameters.strategies import MemoryOne, doubt_about_twins
from abm.support import checks

if TYPE_CHECKING:
    from abm.parameters.parameters import Parameters

_PROPORTIONAL_RULES = ("realised", "linear")  # Their weights are 1 - s + s·score.
_HAS_PAYOFFS = "since the game has its own payoffs"
_NO_MOVES = "since the game gives scores, and has no rounds or moves"
# For a parameter, those that must keep their defaults when it is given, and why.
_RIVALS = {
    "game": {
        **dict.fromkeys(["temptation", "punishment", "payoffs"], _HAS_PAYOFFS),
        **dict.fromkeys(["continuation", "error_rate"], _NO_MOVES),
        "strategies": "since the game names its own",
        "preferred_sizes": "whose strategies are trigger levels",
    },
    "preferred_sizes": {
        "group_mix": "which fixes the sizes that would evolve",
        "payoffs": "which are for one group size",
        "strategies": "since each size has all its trigger levels",
    },
}


def refuse_rivals(params: "Parameters") -> None:
    """Refuse two parameters that exclude each other. Lists need not have been checked yet."""

    def is_given(name: str) -> bool:
        value, default = getattr(params, name), DEFAULTS[name]
        return value is not None and (default is None or value != default)

    for name in filter(is_given, _RIVALS):
        for rival in filter(is_given, _RIVALS[name]):
            raise ValueError(f"{name} does not go with {rival}, {_RIVALS[name][rival]}; drop one")
    if params.preferred_sizes and params.group_size != params.preferred_sizes[-1]:
        raise ValueError(
            f"group_size must be the largest of preferred_sizes, got {params.group_size}; "
            f"set group_size={params.preferred_sizes[-1]}, or leave it out"
        )


def sizes_asked_for(params: "Parameters") -> tuple[int, ...]:
    """Return the rising sizes in use, and n even if a mix gives it no weight."""
    return tuple(sorted({*params._sizes, params.group_size}))


def check_sizes(params: "Parameters") -> None:
    """Refuse groups for which the payoffs or a strategy are not written."""
    if params.game:
        for size in sizes_asked_for(params):
            if objection := objection_to_size(params, size):
                name = "group_size" if size == params.group_size else "group_mix"
                raise ValueError(f"{name} asks for groups of {size}, but {objection}")
    if params.group_mix is None:
        return
    if params.payoffs:
        raise ValueError(
            "group_mix goes with temptation and punishment, as own payoffs are for one group "
            "size; drop group_mix or payoffs"
        )
    for strategy in params._strategies:
        if isinstance(strategy.rule, MemoryOne) and params._sizes != (params.group_size,):
            raise ValueError(
                f"group_mix does not go with {strategy.label}, which is written for groups of "
                f"{params.group_size}; drop group_mix or that strategy"
            )


def _least_payoff(params: "Parameters") -> tuple[float, str]:
    """Return a number that is the least payoff if that is negative, and where it comes from."""
    if params.game:
        return params._game.least, "game"
    if params.payoffs:
        return min(map(min, params.payoffs)), "payoffs"
    return min((params.temptation, "temptation"), (params.punishment, "punishment"))


def check_weights(params: "Parameters") -> None:
    """Refuse an intensity at which a parent's weight could be negative."""
    if params.selection not in _PROPORTIONAL_RULES:
        return
    s, rule = params.intensity, f"selection={params.selection!r}"
    if s > 1:
        raise ValueError(
            f"intensity must be at most 1 under {rule}, or weights could be negative, "
            f"got {s:.15g}; 'exponential' and 'fermi' take any"
        )
    require_weights(params, *_least_payoff(params))


def require_weights(params: "Parameters", least: float, name: str) -> None:
    """Refuse an intensity at which the score `least`, which `name` gives, has a negative weight."""
    s, rule = params.intensity, f"selection={params.selection!r}"
    if params.selection in _PROPORTIONAL_RULES and 1 - s + s * least < -CANCELLED * (1 - s):
        most = Context(prec=4, rounding=ROUND_DOWN).create_decimal(repr(1 / (1 - least)))
        raise ValueError(
            f"{name} gives a score of {least:g}, which under {rule} makes a parent's weight "
            f"1 - s + s·score negative at intensity={s:g}; set intensity to at most "
            f"{float(most):g}, or select by 'exponential' or 'fermi'"
        )


def warn_about_payoffs(params: "Parameters") -> None:
    """Warn of payoffs that are no dilemma, that have no effect, or that look reversed."""
    if params.payoffs is None:
        if not 0 <= params.punishment <= 1 <= params.temptation <= 2:
            checks.warn(
                f"temptation={params.temptation:.15g} with punishment={params.punishment:.15g} is "
                "not the paper's dilemma, which has 0 <= P <= 1 <= T <= 2"
            )
        return
    for name in ("temptation", "punishment"):
        value = getattr(params, name)
        if value != DEFAULTS[name]:
            checks.warn(f"{name}={value:.15g} has no effect, since payoffs takes its place")
    if doubt := doubt_about_order(params.payoffs):
        checks.warn(doubt)


def warn_about_twins(params: "Parameters") -> None:
    """Warn if two of the chosen strategies behave alike."""
    if params.strategies and (doubt := doubt_about_twins(params._strategies, params._sizes)):
        checks.warn(doubt)
