"""What a folder holds, and whether a spec may add to it."""

import dataclasses
from pathlib import Path
from typing import NamedTuple

from abm.support import checks
from experiments.batch.measures.measure import Measure
from experiments.batch.spec.settings import Settings
from experiments.batch.spec.spec import Spec
from experiments.batch.storage import states
from experiments.batch.storage.manifest import Manifest, read_manifest
from experiments.batch.storage.result_files import FolderContents, ResultFile, scan


class Held(NamedTuple):
    """A folder as a batch finds it. A new one has no manifest."""

    folder: Path
    manifest: Manifest | None
    files: FolderContents
    paused: list[tuple[str, int]]  # The point and the replicate of each paused run.

    @property
    def finished(self) -> list[ResultFile]:
        """The parts whose runs succeeded."""
        return [part for part in self.files.parts if not part.failed]


def held_in(folder: Path | None) -> Held:
    """Read a folder without changing it. A dry run need not name one."""
    if folder and (manifest := read_manifest(folder)):
        return Held(folder, manifest, scan(folder), states.unfinished_runs(folder))
    return Held(folder or Path(), None, FolderContents([], [], []), [])


def settled(spec: Spec, held: Held) -> Spec:
    """Give a spec without a seed the folder's, and refuse settings that conflict with its runs."""
    if held.manifest is None:
        return spec
    before = held.manifest.settings
    if not spec.seed_given:
        spec = dataclasses.replace(spec, settings=spec.settings._replace(seed=before.seed))
    if held.finished or held.paused:
        if spec.settings.measure.differs_only_in_budget(before.measure):
            _refuse_another_budget(held, before.measure.options["budget"], spec)
        else:
            _refuse_another_measure(held.folder, held.manifest, spec.settings.measure)
        _refuse_other_settings(held.folder, before, spec.settings, held.finished)
    return spec


def _warn_of_unseen_changes(folder: Path, measure: Measure) -> None:
    if measure.left_out:
        checks.warn(
            f"the function {measure.name} both reads and changes {', '.join(measure.left_out)}, so "
            f"the runs in {folder} may be from other contents; if so, choose another folder. If "
            f'not, pass "measure": {{"function": ..., "fingerprint": "{measure.fingerprint}"}}'
        )


def _refuse_another_measure(folder: Path, manifest: Manifest, now: Measure) -> None:
    before = manifest.settings.measure
    if before == now or (before.name == now.name and before.fingerprint in now.former()):
        _warn_of_unseen_changes(folder, now)
        return
    way_out = "choose another folder"
    if before.is_own and now.is_own:
        way_out += (
            ', or if the two give the same results pass "measure": '
            f'{{"function": ..., "fingerprint": "{before.fingerprint}"}}'
        )
        if manifest.format_version < 3:
            way_out += ". Fingerprints now cover more of a function's data, so it may be unchanged"
    held = str(before).removeprefix("the function ")
    raise ValueError(
        f"{folder} holds runs of the measure {held}, and the spec has {now}; {way_out}"
    )


def _refuse_another_budget(held: Held, before: float, spec: Spec) -> None:
    """Let a budget rise that holds for all points. Points that set their own are named by it."""
    now = spec.settings.measure.options["budget"]
    conflict = f"{held.folder} holds runs of the measure steady_state with budget = {before}"
    if now < before:
        raise ValueError(
            f"{conflict}, and the spec has {now}; a budget can only be raised, so restore that or "
            "choose another folder"
        )
    columns = {
        *spec.grid.arguments,
        *(name for part in held.finished for name in part.schema.names),
    }
    if now > before and "budget" in columns:
        raise ValueError(
            f"{conflict}, and the spec has {now}; it cannot be raised where points set their own "
            "budgets, so add the value to those or choose another folder"
        )


def _refuse_other_settings(
    folder: Path, before: Settings, now: Settings, finished: list[ResultFile]
) -> None:
    def refuse(name: str, old: int, way_out: str = "") -> None:
        raise ValueError(
            f"{folder} holds runs with {name} = {old}, and the spec has {getattr(now, name)}; "
            f"{way_out}restore that or choose another folder"
        )

    if now.seed != before.seed:
        refuse("seed", before.seed)
    lengths = {part.generations for part in finished}
    if before.generations in lengths and now.generations < before.generations:
        refuse("generations", before.generations, "runs can only grow longer, so ")
    if now.record_every != before.record_every:
        refuse("record_every", before.record_every)
    as_long = [part for part in finished if part.generations == now.generations]
    burn_ins = {part.timing.get("burn_in", 0) for part in as_long}
    if now.generations == before.generations:
        burn_ins.add(before.burn_in)
    if others := burn_ins - {now.burn_in}:
        refuse("burn_in", min(others), "raise generations along with it, or ")
