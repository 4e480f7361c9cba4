"""Expected scores in games of any length, in a finite or an infinite population, in O(n³).

A round is described by a pair (b, a): a players cooperate in it, and b did in the round before. The
a are then a random sample of those with a level below b, so the next count is binomial, or
hypergeometric in a finite population. The game has settled when a = b. In a group of g it begins
at (g + 1, g), a round that only finds out who is willing, and has no weight.

`x` holds the shares or the counts of the levels 0..g. `urn` is 1 for counts, from which co-players
are drawn without replacement, and 0 for shares.
"""

import numpy as np

from abm.support.jit import inline

_NEGLIGIBLE = 1e-200  # Smaller chances become 0, because subnormal numbers are slow.


@inline
def next_count(draws: int, good: float, bad: float, urn: float, chances: np.ndarray) -> None:
    """Write the law of the number of good ones among `draws`, or zeros if they cannot be drawn."""
    for count in range(draws + 1):
        chances[count] = 0.0
    if min(good, bad) < 0 or good + bad < urn * draws:
        return
    if good == 0 or bad == 0:
        chances[draws if good else 0] = 1.0
        return
    mode = min(int((draws + 1) * ((good + urn) / (good + bad + 2 * urn))), draws)
    chances[mode] = total = chance = 1.0
    for c in range(mode, draws):
        chance *= (draws - c) * (good - urn * c) / ((c + 1) * (bad - urn * (draws - c - 1)))
        if chance < _NEGLIGIBLE:
            break
        chances[c + 1], total = chance, total + chance
    chance = 1.0
    for c in range(mode, 0, -1):
        chance *= c * (bad - urn * (draws - c)) / ((draws - c + 1) * (good - urn * (c - 1)))
        if chance < _NEGLIGIBLE:
            break
        chances[c - 1], total = chance, total + chance
    for count in range(draws + 1):
        chances[count] *= 1 / total


@inline
def averaged(values: np.ndarray, draws: int, chances: np.ndarray) -> float:
    """Return the mean of `values[count]` under the law from `next_count`."""
    mean = 0.0
    for count in range(draws + 1):
        mean += chances[count] * values[count]
    return mean


@inline
def defector_values(
    x: np.ndarray,
    urn: float,
    table: np.ndarray,
    w: float,
    under: np.ndarray,
    chances: np.ndarray,
    values: np.ndarray,
) -> None:
    """Fill in `under[j]`, the sum of `x` below j, and a defector's prospects.

    `values[0, b, a]` is the mean of a defector's score from the round (b, a) on, as if the game
    began there. If there is a `values[1]`, it gets the mean square.
    """
    under[0] = 0.0
    for b in range(len(x)):
        under[b + 1] = under[b] + x[b]
        for power in range(len(values)):
            values[power, b, b] = table[0, b] ** (power + 1)
        between = 0.0
        for a in range(b - 1, -1, -1):
            between += x[a]
            next_count(a, under[a], between, urn, chances)
            now, later = (1 - w) * table[0, a], w * averaged(values[0, a], a, chances)
            values[0, b, a] = now + later
            if len(values) > 1:
                square = w * w * averaged(values[1, a], a, chances)
                values[1, b, a] = now * (now + 2 * later) + square


@inline
def round_scores(
    x: np.ndarray,
    urn: float,
    table: np.ndarray,
    w: float,
    under: np.ndarray,
    chances: np.ndarray,
    pairs: np.ndarray,
    scores: np.ndarray,
) -> float:
    """Write each level's expected score, and return the expected share that cooperates.

    Force a focal player to cooperate, and let `weights[b, a]` be the chance of that round, times
    w^t. Up to the round (b, a) with a <= l < b, a player of level l behaves just so; after it, it
    gets a defector's value. With counts, the score of an absent level has no meaning.
    """
    size, values, weights = len(x) - 1, pairs[0], pairs[1]
    defector_values(x, urn, table, w, under, chances, pairs[:1])
    for b in range(size + 1):
        scores[b] = 0.0
        for a in range(b + 1):
            weights[b, a] = 0.0
    cooperating = cooperation = 0.0  # The first is what all levels below b have earned so far.
    for b in range(size + 1, 0, -1):
        opening, between = b > size, 0.0
        rounds = 0.0 if opening else weights[b, b]
        cooperating += 0.0 if opening else rounds * table[1, b]
        for a in range(b - 1, size - 1 if opening else 0, -1):
            between += x[a]
            weight = 1.0 if opening else weights[b, a]
            if weight < _NEGLIGIBLE:
                continue
            if not opening:
                rounds += (1 - w) * weight
                cooperating += (1 - w) * weight * table[1, a]
                weight *= w
            next_count(a - 1, under[a] - urn, between, urn, chances)
            for count in range(a):
                weights[a, count + 1] += weight * chances[count]
            if urn:  # A focal player who leaves is missing from the other part of the urn.
                next_count(a - 1, under[a], between - urn, urn, chances)
            leaving = weight * averaged(values[a], a - 1, chances)
            for level in range(a, b):
                scores[level] += leaving
        scores[b - 1] += cooperating
        cooperation += rounds * under[b]
    return cooperation / under[size + 1]
