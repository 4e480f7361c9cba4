"""`lifetimes` in stag hunts at N from 20 to 2,000, against the switches in a plain run of `counts`.

That run switches when cooperation comes two thirds of the way from the border to the other
attractor. A lifetime is right if its interval comes within a factor of 1.25 of that run's.
"""

import warnings
from collections.abc import Iterator

import numpy as np

from abm import regimes
from benchmarks.calibration.draw import one_of
from benchmarks.calibration.stag_hunts import draw_stag_hunt
from benchmarks.calibration.trials import Trial
from mean_field import lifetimes

SETTINGS = 50
ROW = "`lifetimes`"
_TOLERANCE = 1.25
_GENERATIONS = 400_000
_ENOUGH_SWITCHES = 5


def trials(seed: int) -> Iterator[Trial]:
    """Judge the lifetimes of both attractors at one size."""
    rng = np.random.default_rng(seed)
    while True:
        params, low, border, high = draw_stag_hunt(rng)
        size = max(round(rng.uniform(8, 20) / params.intensity), 20)
        if size / params.replacement < _GENERATIONS / 200:
            break
    thresholds = ((2 * low + border) / 3, (2 * high + border) / 3)
    plain = regimes(
        params, size, _GENERATIONS, 0, seed=seed, engine="counts", thresholds=thresholds, dwell=1
    )
    if plain.cycles < _ENOUGH_SWITCHES:
        yield from trials(seed + 10**6)
        return
    engine = one_of(rng, ["counts", "counts", "leap"])
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        result = lifetimes(params, [size], 20, 0.05, 0.02, seed, engine, 1, starts=2)
    for row in result.table.to_dict("records"):
        cooperates = result.attractors[row["attractor"]].cooperation > border
        least, most = (plain.collapse if cooperates else plain.recovery).interval
        right = (
            row["lifetime_low"] <= _TOLERANCE * most and least <= _TOLERANCE * row["lifetime_high"]
        )
        why = f"{row['lifetime']:.3g} for {least:.3g} to {most:.3g}; {row.get('doubt')}"
        yield Trial(ROW, right, bool(row.get("doubt") or warned), why)
