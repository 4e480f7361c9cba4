"""The results of each member, in groups that the caller has formed. Pickles name this file."""

from typing import NamedTuple

import numpy as np


class SeatResults(NamedTuple):
    """Each array is indexed [group, seat]."""

    scores: np.ndarray
    cooperation: np.ndarray  # The share of rounds in which it cooperates.
    stays: np.ndarray | None  # 1 if it cooperates in the end; None if the game does not settle.
