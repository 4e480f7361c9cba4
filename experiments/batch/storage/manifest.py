"""The file that marks a folder as a batch's, and says what it holds."""

import functools
import json
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from abm.version import __version__
from experiments import files
from experiments.batch.measures.measure import Measure, stored_measure
from experiments.batch.spec.settings import Settings
from experiments.batch.spec.spec import Spec, spec_of

FORMAT = "triggersim-batch"
FORMAT_VERSION = 4
MANIFEST = "manifest.json"
LOCK = ".lock"
_HARMLESS = (LOCK, files.UNFINISHED, ".DS_Store", "Thumbs.db", "desktop.ini")


class Manifest(NamedTuple):
    """What a folder says of itself."""

    settings: Settings
    document: dict[str, Any]  # The spec, as in `Spec.document`.
    format_version: int
    versions: dict[str, str] | None

    def spec(self) -> Spec:
        """Return the spec, which was checked as a whole when it was stored."""
        return spec_of({**self.document, "measure": self.settings.measure}, Path())


def _manifest_of(content: Mapping[str, Any], version: int) -> Manifest:
    document = content["spec"]
    stated = document.get("measure", "trajectory")  # Format 1 had no other.
    measure = stored_measure(stated, content.get("arguments"))
    values = {name: document[name] for name in ("seed", *measure.timing)}
    return Manifest(Settings.checked(values, measure), document, version, content.get("versions"))


def _require_empty(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; a batch needs a folder")
    for entry in folder.glob("*"):
        if not entry.name.startswith(_HARMLESS):
            raise ValueError(
                f"{folder} is not a triggersim batch: it holds {entry.name} and no {MANIFEST}; "
                "choose a new or empty folder"
            )


def read_manifest(folder: Path) -> Manifest | None:
    """Return a batch's manifest, or None for a new or empty folder. Refuse any other folder."""
    path = folder / MANIFEST
    if not path.exists():
        _require_empty(folder)
        return None
    damaged = f"{path} is damaged or is not triggersim's; restore it or choose another folder"
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != FORMAT:
            raise ValueError(damaged)
        version = int(content["format_version"])
        if version <= FORMAT_VERSION:
            return _manifest_of(content, version)
    except (ValueError, LookupError, TypeError):
        raise ValueError(damaged) from None
    raise ValueError(
        f"{folder} has format version {version}, and this triggersim reads up to "
        f"{FORMAT_VERSION}; upgrade triggersim"
    )


def require_manifest(folder: Path) -> Manifest:
    """Return the manifest of a folder that must hold a batch."""
    if not (folder / MANIFEST).is_file() or not (manifest := read_manifest(folder)):
        raise ValueError(f"{folder} is not a triggersim batch: there is no {MANIFEST} in it")
    return manifest


@functools.cache
def _versions() -> dict[str, str]:
    return {"triggersim": __version__, **{n: metadata.version(n) for n in ("numpy", "numba")}}


def write_manifest(folder: Path, document: dict[str, Any], measure: Measure) -> None:
    """Record the spec, the defaults of the measure's arguments, and the versions in use."""
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": _versions(),
        "spec": document,
        "arguments": files.plain(measure.arguments),
    }
    with files.whole_file(folder / MANIFEST, follow_links=False) as temporary:
        temporary.write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")


def refuse_shared_folders(folder: Path) -> None:
    """Refuse a batch whose subfolders are links into another batch, which it would change."""
    for link in folder.glob("*"):
        if not (link.is_symlink() and link.is_dir()):
            continue
        other = link.resolve().parent
        if (other / MANIFEST).exists() and other != folder.resolve():
            raise ValueError(
                f"{link} is a link into the batch in {other}, which this one would change; copy "
                "that batch with cp -r, or link its files with cp -rs"
            )
