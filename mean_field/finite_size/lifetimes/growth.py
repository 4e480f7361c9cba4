"""How lifetimes grow with N: a fit of log lifetime = intercept + slope·N, and what it implies."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

_Z = float(special.ndtri(0.975))
_BENT_BELOW = 0.01
GROWTH_COLUMNS = (
    *("slope", "slope_low", "slope_high", "intercept", "fitted_from", "fitted_to", "straight"),
    *("centre", "centre_error"),
)


def fitted_growth(sizes: np.ndarray, escapes: np.ndarray, watched: np.ndarray) -> dict[str, Any]:
    """Fit by Poisson regression: `escapes` has the mean `watched` generations over the lifetime.

    So sizes with few escapes or none count for what they show. Errors are widened by the scatter
    about the line, where that exceeds the Poisson scatter. It takes escapes at two sizes.
    """
    if np.count_nonzero(escapes) < 2:
        return dict.fromkeys(GROWTH_COLUMNS, math.nan) | {"straight": False}
    used = watched > 0
    sizes, escapes, watched = sizes[used], escapes[used], watched[used]
    seen = sizes[escapes > 0]
    centre = np.average(sizes, weights=escapes)
    offsets = (sizes - centre) / np.ptp(seen)
    log_watched = np.log(watched)

    def shares(slope: float) -> np.ndarray:
        return special.softmax(log_watched - slope * offsets)

    # At the best fit the expected escapes have the same number and mean size as the seen ones.
    slope = optimize.brentq(lambda slope: shares(slope) @ offsets, -1e15, 1e15, maxiter=500)
    at_centre = special.logsumexp(log_watched - slope * offsets) - math.log(escapes.sum())
    expected = escapes.sum() * shares(slope)
    deviance = 2 * special.rel_entr(escapes, expected).sum()
    freedom = np.count_nonzero((escapes > 0) | (expected > 0.5)) - 2
    scatter = max(deviance / freedom, 1) if freedom else 1
    half = _Z * math.sqrt(scatter / (expected @ offsets**2)) / np.ptp(seen)
    slope /= np.ptp(seen)
    return {
        "slope": slope,
        "slope_low": slope - half,
        "slope_high": slope + half,
        "intercept": at_centre - slope * centre,
        "fitted_from": seen.min(),
        "fitted_to": seen.max(),
        "straight": bool(not freedom or special.chdtrc(freedom, deviance) > _BENT_BELOW),
        "centre": centre,
        "centre_error": math.sqrt(scatter / escapes.sum()),
    }


def log_lifetime(fit: Any, size: Any) -> tuple[Any, Any]:
    """Return a fit's log lifetime at `size`, and half its 95% interval."""
    from_slope = (fit["slope_high"] - fit["slope"]) * (size - fit["centre"])
    return fit["intercept"] + fit["slope"] * size, np.hypot(_Z * fit["centre_error"], from_slope)


def winner_of(growth: pd.DataFrame, in_doubt: Collection[int] = ()) -> tuple[int | None, str]:
    """Return the attractor that holds large populations in the end, if known, and a sentence.

    The slopes of the attractors `in_doubt` rest only on rows that may mislead.
    """
    names = [f"attractor {row.attractor} ({row.kind})" for row in growth.itertuples()]
    unfitted = growth["slope"].isna()
    if unfitted.any():
        return None, (
            f"cannot tell which attractor wins: {names[unfitted.argmax()]} was left at fewer than "
            "two sizes; raise budget, or give sizes at which it is"
        )
    if in_doubt:
        return None, (
            f"cannot tell which attractor wins: the slope of {names[min(in_doubt)]} rests on rows "
            "that are all in doubt; follow their advice, or raise budget"
        )
    order = np.argsort(-growth["slope"].to_numpy())
    best, rest = growth.iloc[order[0]], growth.iloc[order[1:]]
    margin = np.hypot(best["slope_high"] - best["slope"], rest["slope_high"] - rest["slope"])
    if not (best["slope"] - rest["slope"] > margin).all():
        return None, (
            "cannot tell which attractor wins: no lifetime clearly grows fastest with N; "
            "raise escapes or budget, or give sizes further apart"
        )
    if best["slope_low"] * (best["fitted_to"] - best["fitted_from"]) <= 1:
        return None, (
            f"cannot tell which attractor wins: {names[order[0]]} has the largest slope, but its "
            "lifetime may have hardly grown over the sizes measured, which says little about "
            "large populations; raise escapes or budget, or give sizes further apart"
        )
    if len(growth) > 2:
        return None, (
            f"the lifetime of {names[order[0]]} grows fastest with N; among three or more "
            "attractors, which one wins also depends on where the escapes lead"
        )
    return int(best["attractor"]), (
        f"{names[order[0]]} wins as N grows: its lifetime grows faster, so by extrapolation a "
        "large population spends nearly all of a long enough time there"
    )
