"""Comparing samples with laws. Every statistical test uses these thresholds and a fixed seed."""

from collections import Counter

import numpy as np
from scipy import stats

ACCEPT = 1e-4  # A right sampler must have a p-value above this,
REJECT = 1e-8  # and a planted error one below this.
Z = stats.norm.isf(ACCEPT / 2)


def chi_square(samples, law):
    """Return Pearson's p-value for samples from {outcome: probability}. Rare ones are pooled."""
    seen = Counter(samples)
    if any(law.get(outcome, 0) == 0 for outcome in seen):
        return 0.0
    observed = np.array([seen[outcome] for outcome in law])
    expected = np.array(list(law.values()), float) * observed.sum()
    assert abs(expected.sum() / observed.sum() - 1) < 1e-6
    order = np.argsort(expected)
    observed, expected = observed[order], expected[order]
    pooled = max((expected < 10).sum(), np.searchsorted(expected.cumsum(), 10) + 1)
    observed, expected = (np.append(a[:pooled].sum(), a[pooled:]) for a in (observed, expected))
    assert len(expected) > 1
    return stats.chi2.sf(((observed - expected) ** 2 / expected).sum(), len(expected) - 1)


def uniform_over(outcomes):
    outcomes = list(outcomes)
    return dict.fromkeys(outcomes, 1 / len(outcomes))
