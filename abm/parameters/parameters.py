"""The parameters of the game and of evolution, validated once."""

import dataclasses
import functools
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from abm.parameters import together
from abm.parameters.descriptions import DEFAULTS, PARAMETERS, SELECTION_RULES, refuse_unknown
from abm.parameters.game import GameDescription, describe_game
from abm.parameters.group_mix import GroupMix, pool_sizes
from abm.parameters.initial import InitialLike, as_weights, largest_remainder, normalised
from abm.parameters.mutation import Mutation, checked_mutation_matrix, describe_mutation
from abm.parameters.own_game.game import Game, checked_game, part_of, sizes_of
from abm.parameters.payoffs import payoffs_in
from abm.parameters.rules import LEAST_MUTANT_SHARE, ModelRules, floor_and_slope, scale_for
from abm.parameters.strategies import (
    ALL_TRIGGERS,
    MemoryOne,
    Strategy,
    checked_preferred_sizes,
    listed_strategies,
    sized_strategies,
)
from abm.support import checks


def _with_group_size(values: dict[str, Any]) -> dict[str, Any]:
    """Add the `group_size` that preferred sizes or a game imply, unless one is given."""
    if sizes := checked_preferred_sizes("preferred_sizes", values.get("preferred_sizes")):
        return {"group_size": sizes[-1], **values, "preferred_sizes": sizes}
    if "group_size" not in values and (game := checked_game("game", values.get("game"))):
        return {"group_size": sizes_of(game)[-1], **values}
    return values


def _checking_keywords(cls: Any) -> Any:
    """Wrap a dataclass's constructor, which cannot say what to write, nor see what was left out."""
    plain = cls.__init__

    @functools.wraps(plain)
    def checked(self: Any, *positional: Any, **values: Any) -> None:
        if positional:
            raise TypeError(
                "Parameters takes keywords only, as in Parameters(group_size=4, temptation=1.5)"
            )
        refuse_unknown(values.keys() - {field.name for field in dataclasses.fields(self)})
        plain(self, **_with_group_size(values))

    cls.__init__ = checked
    return cls


@_checking_keywords
@dataclasses.dataclass(frozen=True, kw_only=True)
class Parameters:
    """The game, the evolutionary process and the initial population.

    It takes keywords only. Each is also an attribute, which cannot be assigned; use `replace`.
    A strategy is named by its label, such as "s3" or "TFT", and a whole number is a trigger level.

    Args:
        group_size: n, from 2 to 200.
        temptation: T, a defector's payoff among cooperators.
        punishment: P, a defector's payoff among defectors. There is a warning unless
            0 ≤ P ≤ 1 ≤ T ≤ 2.
        replacement: δ in (0, 1], the fraction replaced in each generation.
        mutation_rate: μ in [0, 1], the chance that an offspring is a mutant.
        initial: "uniform", "defect", one strategy (3, "s3" or "WSLS"), {strategy: weight}, or a
            weight for each of `labels`.
        payoffs: Two lists, a cooperator's and a defector's payoffs among 0 to n - 1 other
            cooperators. When given, T and P are not used.
        continuation: w in [0, 1], the chance that a game goes on after a round. A score is the
            expected payoff a round. At 1 only the long run of a game counts, as in the paper.
        group_mix: {size: weight}, the weights of individuals by the size of their group. The
            largest size is n. It goes with T and P, and is kept as (size, weight) pairs.
        selection: "realised" (parents in proportion to 1 - s + s·their score), "linear" (the same
            with expected scores π), "exponential" (exp(s·π)) or "fermi" (pairwise imitation).
        intensity: s. At 0 there is only drift. Under "realised" and "linear" it is at most 1, and
            small enough that no negative payoff makes a weight negative.
        error_rate: ε in [0, 1], the chance that a move comes out as its opposite.
        strategies: Those that exist, up to 255: trigger levels, "triggers" for all levels, "AllC",
            "AllD", "TFT", "Grim", "WSLS", and `MemoryOne` strategies. By default, all levels.
        preferred_sizes: Group sizes. A strategy is then a size and a trigger level, such as
            "s1of4", and plays only those who prefer the same size. The largest size becomes n.
            It does not go with `group_mix`, `payoffs` or `strategies`.
        game: A `Game` of your own, or its text, in place of the paper's. It gives the strategies
            and n. It does not go with T, P, `payoffs`, `continuation`, `error_rate`, `strategies`
            or `preferred_sizes`.
        mutation_matrix: What a mutant of strategy i becomes. By default any strategy alike. With
            "others", any but i. With "neighbours", the one before or after i in `labels`, and a
            step past an end keeps i. Or give K rows that each sum to 1, with the chance of j in
            row i and column j.

    Raises:
        ValueError: If a value is out of range, or two values do not go together.
        TypeError: If a value is of the wrong kind, or its name is unknown or left out.

    Example:
        >>> params = Parameters(group_size=3, temptation=1.5, initial="defect")
        >>> params.labels
        ('s0', 's1', 's2', 's3')
        >>> params.replace(initial={"s1": 1, "s3": 3}).initial_counts(100).tolist()
        [0, 25, 0, 75]
    """

    group_size: int = DEFAULTS["group_size"]
    temptation: float = DEFAULTS["temptation"]
    punishment: float = DEFAULTS["punishment"]
    replacement: float = DEFAULTS["replacement"]
    mutation_rate: float = DEFAULTS["mutation_rate"]
    initial: InitialLike = DEFAULTS["initial"]
    payoffs: Any = DEFAULTS["payoffs"]
    continuation: float = DEFAULTS["continuation"]
    group_mix: Any = DEFAULTS["group_mix"]
    selection: str = DEFAULTS["selection"]
    intensity: float = DEFAULTS["intensity"]
    error_rate: float = DEFAULTS["error_rate"]
    strategies: Any = DEFAULTS["strategies"]
    preferred_sizes: Any = DEFAULTS["preferred_sizes"]
    game: Any = DEFAULTS["game"]
    mutation_matrix: Any = DEFAULTS["mutation_matrix"]

    # Whether `initial` was given as a mapping. Its weights then follow their labels in `replace`.
    _starts_by_label = False

    def __post_init__(self) -> None:
        self._validate()
        together.warn_about_payoffs(self)
        together.warn_about_twins(self)

    def _validate(self) -> None:
        checked = vars(self)  # The class is frozen.
        checked["_starts_by_label"] = isinstance(self.initial, Mapping)
        for name, each in PARAMETERS.items():
            if not each.needs_group_size:
                checked[name] = each.check(name, getattr(self, name))
        together.refuse_rivals(self)
        for name, each in PARAMETERS.items():
            if each.needs_group_size and name not in ("game", "initial", "mutation_matrix"):
                checked[name] = each.check(name, getattr(self, name), self.group_size)
        checked["game"] = checked_game("game", self.game, together.sizes_asked_for(self))
        start = (self.initial, self._strategies, self.group_size)
        checked["initial"] = PARAMETERS["initial"].check("initial", *start)
        matrix = self.mutation_matrix
        checked["mutation_matrix"] = checked_mutation_matrix("mutation_matrix", matrix, self.labels)
        together.check_sizes(self)
        together.check_weights(self)

    def replace(self, **changes: Any) -> "Parameters":
        """Return a copy with some values changed.

        Args:
            **changes: New values, by the names that `Parameters` takes. They are checked as there.
        """
        values = {name: getattr(self, name) for name in DEFAULTS}
        if self._starts_by_label:
            values["initial"] = self._weights_by_label
        changed = without_warning(**{**values, **self._with_size_after(changes)})
        if changes.keys() & {"temptation", "punishment", "payoffs"}:
            together.warn_about_payoffs(changed)
        if changed.labels != self.labels or "strategies" in changes:
            together.warn_about_twins(changed)
        return changed

    def _with_size_after(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Add the implied `group_size`. One game may follow another in groups of the same size."""
        new = self.game and checked_game("game", changes.get("game"), (self.group_size,))
        if new and self.group_size in sizes_of(new):
            return changes
        return _with_group_size(changes)

    def to_dict(self) -> dict[str, Any]:
        """Return plain values that JSON can hold and `Parameters(**values)` takes back."""
        values = {name: _plain(getattr(self, name)) for name in DEFAULTS}
        if self.group_mix:
            values["group_mix"] = {str(size): weight for size, weight in self.group_mix}
        if self._starts_by_label and (self.strategies or self.preferred_sizes or self.game):
            values["initial"] = self._weights_by_label
        return values

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _CACHED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name not in _CACHED})

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The names of the K strategies, in the order of every array by strategy."""
        return tuple(each.label for each in self._strategies)

    @property
    def initial_shares(self) -> np.ndarray:
        """The initial share of each strategy, shape (K,)."""
        return normalised(self._initial_weights)

    def initial_counts(self, population_size: int) -> np.ndarray:
        """Return the initial count of each strategy, rounded by largest remainder.

        Args:
            population_size: N, from n to 1e12. There is a warning if a weight that was given is too
                small for one individual.
        """
        size = checks.whole("population_size", population_size, self.group_size, 10**12)
        if doubt := doubt_about_start(self, size):
            checks.warn(doubt)
        return start_counts(self, size)

    @property
    def payoff_table(self) -> np.ndarray:
        """V(C|k) in row 0 and V(D|k) in row 1, for k = 0..n-1 other cooperators in a group of n."""
        if self.game:
            raise ValueError("payoff_table is the paper's; with a game, play() gives the payoffs")
        return payoffs_in(self, self.group_size)

    @cached_property
    def _strategies(self) -> tuple[Strategy, ...]:
        if self.game:
            return tuple(Strategy(name, name) for name in self.game.strategies)
        if self.preferred_sizes:
            return sized_strategies(self.preferred_sizes)
        return listed_strategies(self.strategies or [ALL_TRIGGERS], self.group_size)

    @property
    def _initial_weights(self) -> tuple[float, ...]:
        return as_weights(self.initial, self._strategies, self.group_size)  # type: ignore[arg-type]

    @property
    def _weights_by_label(self) -> dict[str, float]:
        pairs = zip(self.labels, self._initial_weights, strict=True)
        return {label: weight for label, weight in pairs if weight}

    @property
    def _pools(self) -> GroupMix:
        """Each group size in use, with its weight in a `group_mix`, and otherwise with 1."""
        if self.group_mix:
            return tuple((size, weight) for size, weight in self.group_mix if weight)
        return tuple((size, 1.0) for size in self.preferred_sizes or [self.group_size])

    @property
    def _sizes(self) -> tuple[int, ...]:
        return tuple(size for size, _ in self._pools)

    @cached_property
    def _game(self) -> GameDescription:
        return describe_game(self, self._strategies, self._sizes)

    @cached_property
    def _mutation(self) -> Mutation:
        return describe_mutation(
            self.mutation_rate, self.mutation_matrix, self.labels, self.replacement
        )

    @cached_property
    def _rules(self) -> ModelRules:
        sizes, weights = zip(*self._pools, strict=True)
        game = self._game
        scale = scale_for(max(-game.least, game.greatest))
        selection = SELECTION_RULES.index(self.selection)
        floor, slope = floor_and_slope(selection, self.intensity, scale)
        return ModelRules(
            sizes=np.array(sizes, np.int64),
            mix=normalised(weights),
            scale=scale,
            replacement=self.replacement,
            mutation_rate=self._mutation.rate,
            selection=selection,
            floor=floor,
            slope=slope,
            strategies=len(self.labels),
            has_preferred_sizes=self.preferred_sizes is not None,
            lone_score=game.lone_score / scale,
            lowest=game.least / scale,
            highest=game.greatest / scale,
            mutants=self._mutation.chances,
            least_mutant_share=LEAST_MUTANT_SHARE if self._mutation.connects else 0.0,
        )


_CACHED = ("labels", "_strategies", "_game", "_mutation", "_rules")  # Pickles leave these out.


def require_parameters(params: Any) -> None:
    """Refuse anything but a `Parameters`."""
    if not isinstance(params, Parameters):
        raise TypeError(
            f"params must be a Parameters, such as Parameters(group_size=4), "
            f"got {checks.shown(params)}"
        )


def rules_of(params: Parameters) -> ModelRules:
    """Return the kernels' view of `params`."""
    require_parameters(params)
    return params._rules


def game_of(params: Parameters) -> GameDescription:
    """Return the description of the game."""
    require_parameters(params)
    return params._game


def mutation_of(params: Parameters) -> Mutation:
    """Return the description of mutation."""
    require_parameters(params)
    return params._mutation


def strategies_of(params: Parameters) -> tuple[Strategy, ...]:
    """Return the K strategies."""
    require_parameters(params)
    return params._strategies


def preferences_of(params: Parameters) -> np.ndarray:
    """Return the group size that each strategy prefers. Without preferred sizes, all have None."""
    return np.array([each.preferred_size for each in strategies_of(params)])


def among_only(params: Parameters, positions: Iterable[int]) -> tuple[Parameters, np.ndarray]:
    """Return parameters for populations of just these strategies, and their positions in those.

    A table is then made of them alone, unless sizes evolve: a pool has all levels of its size.
    The strategies keep their order, and the start and any mutation matrix are dropped.
    """
    given = list(positions)
    if not game_of(params).has_table or params.preferred_sizes:
        return params, np.array(given)
    kept = sorted(set(given))
    values = {name: getattr(params, name) for name in DEFAULTS}
    values |= {"initial": "uniform", "mutation_matrix": None}
    if params.game:
        values["game"] = part_of(params.game, kept)
    else:
        values["strategies"] = tuple(strategies_of(params)[position].rule for position in kept)
    part = object.__new__(Parameters)
    vars(part).update(values)  # What holds for all strategies holds for some.
    return part, np.searchsorted(kept, given)


def scaled_payoffs(params: Parameters, size: int) -> np.ndarray:
    """Return `table[move, i]`, for a round in which i of a group of `size` cooperate.

    The move is 1 for cooperating, and i goes up to n. Entries that no round can have are 0, and the
    others are in units of the scale.
    """
    cooperate, defect = payoffs_in(params, size)
    table = np.zeros((2, params.group_size + 1))
    table[0, :size] = defect
    table[1, 1 : size + 1] = cooperate
    return table / rules_of(params).scale


def pools_of(params: Parameters, population_size: int) -> np.ndarray:
    """Return the number of individuals in each pool, at the start if there are preferred sizes.

    A pool of a `group_mix` that cannot fill a group is refused.
    """
    if params.group_mix:
        return pool_sizes(params._pools, population_size)
    if params.preferred_sizes:
        counts, preferred = start_counts(params, population_size), preferences_of(params)
        return np.array([counts[preferred == size].sum() for size in params.preferred_sizes])
    return np.array([population_size], np.int64)


def start_counts(params: Parameters, population_size: int) -> np.ndarray:
    """Return `params.initial_counts` for a checked size, without its warning."""
    return largest_remainder(params._initial_weights, population_size)


def doubt_about_start(params: Parameters, population_size: int) -> str | None:
    """Return a warning if a weight that was given in `initial` rounds to no individual."""
    if not isinstance(params.initial, tuple):
        return None
    shares = params.initial_shares
    lost = np.flatnonzero((shares > 0) & (start_counts(params, population_size) == 0))
    if len(lost) == 0:
        return None
    names = ", ".join(params.labels[position] for position in lost)
    enough = 1 / max(shares[lost].min(), 1e-300)
    return (
        f"nobody starts with {names}: at population_size={population_size:,} its weight in initial "
        f"rounds to no individual; raise that weight, or population_size to about {enough:,.3g}"
    )


def without_warning(**values: Any) -> Parameters:
    """Build `Parameters` whose game the user has already been warned about."""
    refuse_unknown(values)
    params = object.__new__(Parameters)
    vars(params).update(DEFAULTS, **_with_group_size(values))
    params._validate()
    return params


def _plain(value: Any) -> Any:
    if isinstance(value, Game):
        return str(value)
    if isinstance(value, MemoryOne):
        return {name: _plain(item) for name, item in vars(value).items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value
