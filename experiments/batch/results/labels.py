"""Join a design's labels to a batch's rows. They are kept in the manifest, and in no table."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import pandas as pd

from abm.support import checks
from experiments.batch.measures.columns import DOUBT
from experiments.batch.measures.own_measure import RESERVED
from experiments.batch.points import Point
from experiments.batch.spec.spec import Spec
from experiments.batch.storage.result_files import ResultFile
from experiments.batch.storage.schema import with_ends
from experiments.batch.storage.stored_runs import StoredPoints


def design_points(spec: Spec, files: Sequence[ResultFile]) -> Iterator[tuple[int, Point]]:
    """Yield the number of each row of the design, once with each point that it stands for."""
    stored = StoredPoints(files, spec.settings.measure)
    rows = itertools.product(*(range(len(axis.rows)) for axis in spec.grid.axes))
    for (row, *_), point in zip(rows, spec.grid, strict=True):
        yield row, stored.standing_for(point)[0]


def taken_names(of_runs: Sequence[str]) -> set[str]:
    """Return the names that no label can have, given the columns of a batch's runs."""
    return {*with_ends(of_runs), *RESERVED, DOUBT, "generation"}


class Labels:
    """Each point's labels. A point that several rows of the design share has those of them all.

    Attributes:
        columns: For each column's name, the distinct labels by the points' names.
    """

    def __init__(
        self, spec: Spec | None, files: Sequence[ResultFile], taken: Collection[str]
    ) -> None:
        """A title that is among the `taken` names gets "label_" before it."""
        self.columns: dict[str, dict[str, list[Any]]] = {}
        if spec is None or spec.design is None or not spec.design.labels:
            return
        points = [(row, point.name) for row, point in design_points(spec, files)]
        for title, cells in spec.design.labels.items():
            by_point: dict[str, list[Any]] = defaultdict(list)
            for row, point in points:
                if cells[row] is not None and cells[row] not in by_point[point]:
                    by_point[point].append(cells[row])
            name = title
            while name in taken or (name != title and name in spec.design.labels):
                name = f"label_{name}"
            self.columns[name] = by_point

    def of_points(self, points: pd.Series) -> pd.DataFrame:
        """Return the labels of some rows, given their column `point`."""
        table = pd.DataFrame(index=points.index)
        for name, by_point in self.columns.items():
            if any(len(labels) > 1 for labels in by_point.values()):
                shown = {point: ", ".join(map(str, labels)) for point, labels in by_point.items()}
            else:
                shown = {point: labels[0] for point, labels in by_point.items() if labels}
            table[name] = points.map(shown)
        return table

    def points_with(self, name: str, wanted: Sequence[Any]) -> list[str]:
        """Return the points that have any of these labels. Warn of one that no point has."""
        by_point = self.columns[name]
        found = []
        for label in wanted:
            these = [point for point, labels in by_point.items() if label in labels]
            if not these:
                held = list(dict.fromkeys(itertools.chain(*by_point.values())))
                checks.warn(
                    f"no run has {name} = {checks.shown(label)}; there are {checks.shown(held)}"
                )
            found += these
        return found
