"""The seven figures by name, and the making of their files."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from abm.support import checks
from abm.support.parallel import Progress, stages
from abm.support.resources import worker_count
from experiments import files
from experiments.paper import data, drawings, finite_drawings
from experiments.paper.finite import FiniteRuns
from experiments.paper.sweeps import long_run_row, sweep

_QUICK_HORIZON = 20_000_000


class Recipe(NamedTuple):
    """How to make one figure."""

    compute: Callable[[data.Grid, data.Sweep], pd.DataFrame]
    draw: Callable[[pd.DataFrame], Figure]
    cost: float  # Relative, for the progress bar.
    draw_finite: Callable[[pd.DataFrame], Figure] | None = None
    horizon: int = 0  # The generations of a finite run. Rarer mutation needs more.


def _map(initial: str, start: str) -> Recipe:
    draw = partial(drawings.payoff_map, start)
    draw_finite = partial(finite_drawings.payoff_map, start)
    return Recipe(partial(data.payoff_map, initial), draw, 40, draw_finite, 20_000_000)


def _panels(compute: Callable[..., pd.DataFrame], panels: drawings.Panels, horizon: int) -> Recipe:
    draw = partial(drawings.payoff_panels, panels)
    draw_finite = partial(finite_drawings.payoff_panels, panels)
    return Recipe(compute, draw, 30, draw_finite, horizon)


# In the paper's order.
FIGURES = {
    "equilibrium-payoff": Recipe(data.equilibrium_payoff, drawings.equilibrium_payoff, 2),
    "eigenvalues": Recipe(data.eigenvalues, drawings.eigenvalues, 1),
    "payoff-map-from-defect": _map("defect", "all-defect"),
    "payoff-map-from-s3": _map("s3", "$s_3$"),
    "payoff-by-mutation-rate": _panels(
        data.payoff_by_mutation_rate, drawings.BY_MUTATION_RATE, 50_000_000
    ),
    "cycle": Recipe(data.cycle, drawings.cycle, 2, finite_drawings.cycle, 2_000_000),
    "payoff-by-group-size": _panels(data.payoff_by_group_size, drawings.BY_GROUP_SIZE, 200_000_000),
}


class Made(NamedTuple):
    """One figure's files."""

    name: str
    picture: Path
    data: Path
    undecided: int
    generations: int | None  # Those of each finite run.

    def text(self) -> str:
        """Name the files in a line."""
        line = f"{self.picture} and {self.data}"
        if self.generations:
            line += f", from runs of {self.generations:,} generations"
        if self.undecided:
            line += f" ({self.undecided} points undecided)"
        return line


def _chosen(names: Sequence[str], finite: FiniteRuns | None) -> list[str]:
    by_number = {str(number): name for number, name in enumerate(FIGURES, 1)}
    able = [name for name, recipe in FIGURES.items() if recipe.draw_finite or not finite]
    chosen = [checks.choice("a figure", by_number.get(name, name), FIGURES) for name in names]
    if unable := [name for name in chosen if name not in able]:
        raise ValueError(
            f"the figure {unable[0]} shows a formula for an infinite population, so -N does not "
            "apply; with -N choose from figures 3 to 7"
        )
    return list(dict.fromkeys(chosen or able))


def _cost(recipe: Recipe, finite: FiniteRuns | None) -> float:
    return recipe.cost * (recipe.horizon if finite else 1)


def make_figures(
    names: Sequence[str],
    out: Path,
    quick: bool,
    picture_format: str,
    workers: int | None,
    progress: Progress,
    finite: FiniteRuns | None = None,
) -> list[Made]:
    """Write each named figure, or all of them, as soon as it is computed."""
    chosen = _chosen(names, finite)
    checks.choice("--format", picture_format, [suffix[1:] for suffix in files.PICTURE_SUFFIXES])
    workers = worker_count(workers)
    files.make_folder("--out", out)
    grid = data.MEDIUM if finite else data.FINE
    if quick:
        grid = data.COARSE

    made = []
    reports = stages(progress, [_cost(FIGURES[name], finite) for name in chosen])
    for name, report in zip(chosen, reports, strict=True):
        recipe = FIGURES[name]
        horizon = min(recipe.horizon, _QUICK_HORIZON) if quick else recipe.horizon
        runs = finite.lasting(horizon) if finite else None
        if runs and name == "cycle":
            table = runs.cycle(report)
        else:
            row = runs.row if runs else long_run_row
            table = recipe.compute(grid, partial(sweep, row=row, workers=workers, progress=report))
        undecided = int((table["kind"] == "undecided").sum()) if "kind" in table else 0
        stem = f"{name}-N{finite.population_size}" if finite else name
        picture, csv = out / f"{stem}.{picture_format}", out / f"{stem}.csv"
        files.write_table(table, csv)
        draw = recipe.draw_finite if finite and recipe.draw_finite else recipe.draw
        files.write_picture(draw(table), picture)
        made.append(Made(name, picture, csv, undecided, runs.generations if runs else None))
        report(1)
    return made
