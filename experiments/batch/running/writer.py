"""Store results as they come."""

import time

import pyarrow as pa

from experiments.batch.running.held import Held
from experiments.batch.running.remaining import RemainingWork
from experiments.batch.spec.settings import Settings
from experiments.batch.storage import states
from experiments.batch.storage.budgets import with_rows_replaced
from experiments.batch.storage.manifest import Manifest, write_manifest
from experiments.batch.storage.result_files import (
    ResultFile,
    among,
    finished_keys,
    keys_of,
    new_id,
    put_in_place,
    remove_leftovers,
    with_common_columns,
    write_part,
)
from experiments.batch.storage.schema import common_schema, conformed
from experiments.batch.storage.tabulating import tables_of
from experiments.batch.tasks import TASK_BYTES, TaskResult

_SHOWN_ERRORS = 3


def _manifest_to_outgrow(held: Held, settings: Settings) -> Manifest | None:
    """Return the folder's manifest, if it has results that are shorter than the spec asks."""
    if held.manifest is None:
        return None
    before = held.manifest.settings.generations
    has_results = any(part.generations == before for part in held.finished)
    return held.manifest if has_results and before < settings.generations else None


class Writer:
    """Makes every change to a folder, in an order that leaves it whole wherever a crash falls.

    Results wait at most a twentieth of the time so far, and between a second and a minute. So a
    crash costs little, and a long batch makes few files.

    While a batch is being lengthened, `_shorter` is the old manifest. It stays in force, and new
    parts are pending, until each old run has a longer one. At all other times it is None.
    """

    def __init__(self, work: RemainingWork, held: Held) -> None:
        """Clear away what will be made again, and bring the folder to today's format."""
        spec = work.spec
        self._folder = held.folder
        self._settings = spec.settings
        self._document = spec.document
        self._layout = work.survey.layout
        self._to_improve = work.to_improve
        self._shorter = _manifest_to_outgrow(held, spec.settings)
        self._paused = set(held.paused)
        self._waiting: list[TaskResult] = []
        self._bytes = 0
        self.errors: list[str] = []

        retried = [part for part in held.files.parts if part.failed]
        if self._shorter:  # Its failures are part of the old results.
            retried = [part for part in retried if part.generations != self.keeps_shorter_runs]
        self._parts = [part for part in held.files.parts if part not in retried]
        # Old parts go before the manifest changes, so that it is true of whatever is left. It
        # changes before any part does, so that an older triggersim keeps out.
        remove_leftovers(held.folder, [*held.files.spare, *retried])
        if held.manifest and spec.settings.measure.can_raise_budget:
            self._record_budgets(held.manifest)
        self._tidy()
        self._started = self._flushed = time.monotonic()

    def _record_budgets(self, old: Manifest) -> None:
        """Give the rows of an older format their budget, while the manifest still states it."""
        write_manifest(self._folder, old.document, old.settings.measure)
        self._parts = with_common_columns(self._parts, old.settings.measure)

    def _tidy(self) -> None:
        measure = self._settings.measure
        document = self._shorter.document if self._shorter else self._document
        write_manifest(self._folder, document, measure)
        generations = self.keeps_shorter_runs or self._settings.generations
        self._parts = put_in_place(self._folder, self._parts, generations)
        self._parts = with_common_columns(self._parts, measure)
        states.remove_ends_but(self._folder, self._parts)

    def add(self, result: TaskResult) -> None:
        """Take in some runs' results. A paused run is stored at once."""
        runs = result.runs
        if result.paused:
            states.write_unfinished(self._folder, runs)
            self._paused.add((runs.point.name, int(runs.replicates[0])))
            return
        self._bytes += runs.row_bytes(self._settings)
        self._waiting.append(result._replace(runs=runs._replace(starts=())))
        if result.error:
            self.errors = list(dict.fromkeys([*self.errors, result.error]))[:_SHOWN_ERRORS]

    def flush_if_due(self) -> None:
        """Flush, if enough time has passed or enough is waiting."""
        now = time.monotonic()
        patience = min(max((now - self._started) / 20, 1), 60)
        if self._bytes > 2 * TASK_BYTES or now > self._flushed + patience:
            self.flush()

    def flush(self) -> None:
        """Store what is waiting."""
        # Emptied first: if Ctrl-C lands here, the runs are made again and not stored twice.
        waiting = self._waiting
        self._waiting = []
        self._bytes = 0
        for failed in (False, True):
            if results := [result for result in waiting if bool(result.error) == failed]:
                self._store(results, failed)

    def _improve(self, runs: pa.Table) -> pa.Table:
        """Put runs in the places of those that fell short, and return the ones that are new."""
        for index, part in enumerate(self._parts):
            if part.id not in self._to_improve:
                continue
            belongs = among(keys_of(runs), self._to_improve[part.id])
            if belongs.any():
                better, runs = runs.filter(belongs), runs.filter(~belongs)
                self._parts[index] = with_rows_replaced(part, better, self._settings.measure)
        return runs

    def _store(self, results: list[TaskResult], failed: bool) -> None:
        self._flushed = time.monotonic()
        part_id = new_id()
        tables = tables_of(results, self._settings, self._layout)
        if not failed:
            tables["runs"] = self._improve(tables["runs"])
        if not len(tables["runs"]):
            return
        # With all the columns so far, a part seldom has to be written again.
        schemas = [tables["runs"].schema, *(part.schema for part in self._parts)]
        measure = self._settings.measure
        for name, table in tables.items():
            tables[name] = conformed(table, common_schema(name, measure, schemas), measure)
        states.write_ends(self._folder, part_id, results)
        pending = self._shorter is not None
        self._parts.append(write_part(self._folder, tables, part_id, failed, pending))
        if self._paused and not failed:
            stored = (result.runs for result in results)
            runs = {(each.point.name, int(number)) for each in stored for number in each.replicates}
            states.remove_unfinished(self._folder, self._paused & runs)

    @property
    def keeps_shorter_runs(self) -> int:
        """The length of the runs that are still the batch's results, if not the spec's; else 0."""
        return self._shorter.settings.generations if self._shorter else 0

    def _parts_of(self, generations: int) -> list[ResultFile]:
        return [part for part in self._parts if part.generations == generations]

    def finish(self) -> list[ResultFile]:
        """Let longer runs replace the old ones if none is lacking, and return the spec's parts."""
        if self._shorter:
            old = finished_keys(self._parts_of(self.keeps_shorter_runs))
            longer = finished_keys(self._parts_of(self._settings.generations))
            if among(old, longer).all():
                self._shorter = None
        self._tidy()
        return self._parts_of(self._settings.generations)
