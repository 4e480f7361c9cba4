"""Adjust an action, which is for a small δ, to whole generations, and estimate its error."""

import numpy as np

from abm.parameters.parameters import Parameters
from mean_field.dynamics.linearisation import Linearisation
from mean_field.finite_size.stability.pieces import Priced, shares_at

_GROUPING_ERROR = 0.3  # As a share of that adjustment, which holds only for small tilts.
_AT_ONCE = 40  # Pieces. This bounds the memory that many strategies take.


def _along(tilts: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    return np.einsum("pi,pij,pj->p", tilts, matrices, tilts)


def _grouping_ratios(params: Parameters, best: Priced) -> np.ndarray:
    """Return the noise of realised scores as a share of the other noise, along each tilt."""
    states = shares_at(best.path.middles)
    ratios = np.zeros(len(states))
    if params.selection != "realised":
        return ratios
    for first in range(0, len(states), _AT_ONCE):
        part = slice(first, first + _AT_ONCE)
        step, tilts = Linearisation(params, states[part]), best.tilts[part]
        of_scores = _along(tilts, step.grouping_noise)
        others = _along(tilts, step.noise) - of_scores
        np.divide(of_scores, others, out=ratios[part], where=others > 0)
    return ratios.clip(0)


def _turning(params: Parameters, best: Priced) -> float:
    """Estimate the share of the action by which continuous time is off.

    The first term that it leaves out is δ/2·∫θ'·x'. Its parts may cancel, and then the next counts,
    which is about as large as their square.
    """
    speeds = best.path.moves / best.path.times[:, None]
    terms = np.einsum("pk,pk->p", np.diff(best.tilts, axis=0), (speeds[1:] + speeds[:-1]) / 2)
    terms *= params.replacement / 2 / best.action
    return float(abs(terms.sum()) + np.abs(terms).sum() ** 2)


def adjusted(params: Parameters, best: Priced) -> tuple[np.ndarray, float]:
    """Return each piece's action, and an estimate of the relative error that δ leaves in the sum.

    Deaths without replacement lessen the noise, and realised scores add to it.
    """
    if best.action == 0:
        return best.actions, 0.0
    with_groups = best.actions / (1 + _grouping_ratios(params, best))
    for_groups = _GROUPING_ERROR * (1 - with_groups.sum() / best.action)
    lessening = params.replacement / (4 if params.selection == "fermi" else 2)
    return with_groups / (1 - lessening), _turning(params, best) + for_groups
