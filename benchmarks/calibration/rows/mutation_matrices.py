"""Other rows again, with drawn mutation matrices. Each is judged as in the file of its name."""

import itertools
import warnings
from collections.abc import Iterator
from functools import partial

from benchmarks.calibration.draw import draw_parameters, draw_widely, draw_with_matrix
from benchmarks.calibration.rows import bifurcation, leap, own_games, valid_below
from benchmarks.calibration.trials import Trial

SETTINGS = 100
_DIAGRAM_EVERY = 4  # Diagrams are slow.
_NARROW = partial(draw_with_matrix, draw_parameters)
_WIDE = partial(draw_with_matrix, draw_widely)


def trials(seed: int, budget: float = 0.1) -> Iterator[Trial]:
    """Judge one answer of each kind."""
    found = itertools.chain(
        leap.trials(seed, _NARROW),
        valid_below.trials(seed, _NARROW),
        own_games.long_runs(seed, budget, _WIDE),
        bifurcation.trials(seed, _WIDE) if seed % _DIAGRAM_EVERY == _DIAGRAM_EVERY - 1 else (),
    )
    with warnings.catch_warnings(action="ignore"):
        return iter([trial._replace(row=f"Mutation matrices, {trial.row}") for trial in found])
