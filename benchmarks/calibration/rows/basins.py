"""The basins of `attractors`, in stag hunts.

The cooperators' share in a uniform start has the law Beta(n, 1), so the basin of defection is the
border's share to the power n.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.calibration.stag_hunts import draw_stag_hunt
from benchmarks.calibration.trials import Trial, interval_trial
from mean_field import attractors

SETTINGS = 50
ROW = "`attractors`: a basin"


def trials(seed: int) -> Iterator[Trial]:
    """Judge the basin of defection."""
    hunt = draw_stag_hunt(np.random.default_rng(seed))
    found = [end for end in attractors(hunt.params, seed, 15, workers=1) if end.attracts]
    defection = min(found, key=lambda end: end.cooperation)
    truth = hunt.border**hunt.params.group_size
    marked = bool(getattr(defection, "doubts", ()))
    yield interval_trial(ROW, defection.basin_interval, truth, marked)
