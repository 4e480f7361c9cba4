"""Store results as they come."""

import time
from pathlib import Path

from experiments.batch.agenda import TASK_BYTES, Agenda
from experiments.batch.points import among
from experiments.batch.running.work import Done
from experiments.batch.schema import is_share, tables_of
from experiments.batch.storage import states
from experiments.batch.storage.manifest import write_manifest
from experiments.batch.storage.result_files import (
    Part,
    finished_keys,
    new_id,
    put_in_place,
    remove_leftovers,
    with_common_columns,
    write_part,
)

_SHOWN_ERRORS = 3


class Writer:
    """Makes every change to a folder, in an order that leaves it whole wherever a crash falls.

    Results wait at most a twentieth of the time so far, and between a second and a minute. So a
    crash costs little, and a long batch makes few files.
    """

    def __init__(self, folder: Path, agenda: Agenda) -> None:
        """Clear away what will be made again, and bring the folder to today's format."""
        self._folder, self._agenda, self._settings = folder, agenda, agenda.settings
        self._document = {**agenda.spec.document, "seed": agenda.settings.seed}
        self._in_force = agenda.replaces["spec"] if agenda.replaces else self._document
        self._paused = set(states.unfinished_runs(folder))
        self._waiting: list[Done] = []
        self._bytes = self.failed = 0
        self.errors: list[str] = []

        kept = self._in_force["generations"] if agenda.replaces else None
        retried = [part for part in agenda.held.parts if part.failed and part.generations != kept]
        self._parts = [part for part in agenda.held.parts if part not in retried]
        shares = (name for part in self._parts for name in part.schema.names if is_share(name))
        self._width = max([agenda.width, *(int(name[1:]) for name in shares)])
        # Old parts go before the manifest changes, so that it is true of whatever is left. It
        # changes before any part does, so that an older triggersim keeps out.
        remove_leftovers(folder, [*agenda.held.spare, *retried])
        self._tidy()
        self._started = self._flushed = time.monotonic()

    def _tidy(self) -> None:
        write_manifest(self._folder, self._in_force)
        measure = self._settings.measure
        generations = self._in_force.get("generations", 0)
        self._parts = put_in_place(self._folder, self._parts, generations)
        self._parts = with_common_columns(self._parts, measure, self._width)
        states.remove_ends_but(self._folder, self._parts)

    def add(self, done: Done) -> None:
        """Take in a piece's results. A paused run is stored at once."""
        piece = done.piece
        if done.paused:
            states.write_unfinished(self._folder, piece)
            self._paused.add((piece.point.name, int(piece.replicates[0])))
            return
        self._bytes += piece.row_bytes(self._settings)
        self._waiting.append(done._replace(piece=piece._replace(starts=())))
        if done.error:
            self.failed += len(piece.replicates)
            self.errors = list(dict.fromkeys([*self.errors, done.error]))[:_SHOWN_ERRORS]

    def flush_if_due(self) -> None:
        """Flush, if enough time has passed or enough is waiting."""
        now = time.monotonic()
        patience = min(max((now - self._started) / 20, 1), 60)
        if self._bytes > 2 * TASK_BYTES or now > self._flushed + patience:
            self.flush()

    def flush(self) -> None:
        """Store what is waiting."""
        # Emptied first: if Ctrl-C lands here, the runs are made again and not stored twice.
        waiting, self._waiting, self._bytes = self._waiting, [], 0
        for failed in (False, True):
            if results := [done for done in waiting if bool(done.error) == failed]:
                self._store(results, failed)

    def _store(self, results: list[Done], failed: bool) -> None:
        part_id, tables = new_id(), tables_of(results, self._settings, self._width)
        states.write_ends(self._folder, part_id, results)
        pending = self._in_force is not self._document
        self._parts.append(write_part(self._folder, tables, part_id, failed, pending))
        if self._paused and not failed:
            pieces = (done.piece for done in results)
            runs = {(each.point.name, int(number)) for each in pieces for number in each.replicates}
            states.remove_unfinished(self._folder, self._paused & runs)
        self._flushed = time.monotonic()

    @property
    def keeps_shorter_runs(self) -> int:
        """The length of the runs that are still the batch's results, if not the spec's; else 0."""
        return 0 if self._in_force is self._document else int(self._in_force["generations"])

    def finish(self) -> list[Part]:
        """Let longer runs replace the old ones if none is lacking, and return the spec's parts."""

        def as_long_as(generations: int) -> list[Part]:
            return [part for part in self._parts if part.generations == generations]

        if shorter := self.keeps_shorter_runs:
            longer = finished_keys(as_long_as(self._settings.generations))
            if among(finished_keys(as_long_as(shorter)), longer).all():
                self._in_force = self._document
        self._tidy()
        return as_long_as(self._settings.generations)
