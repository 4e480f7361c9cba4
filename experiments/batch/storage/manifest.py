"""The file that marks a folder as a batch's, and says what it holds."""

import functools
import json
from importlib import metadata
from pathlib import Path
from typing import Any

from abm.version import __version__
from experiments import files
from experiments.batch.measures.measure import Measure, stored_measure
from experiments.batch.spec.settings import Settings

FORMAT = "triggersim-batch"
FORMAT_VERSION = 3
MANIFEST = "manifest.json"
LOCK = ".lock"
_HARMLESS = (LOCK, files.UNFINISHED, ".DS_Store", "Thumbs.db", "desktop.ini")


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Return a batch's manifest, or None for a new or empty folder. Refuse any other folder."""
    path = folder / MANIFEST
    if not path.exists():
        if folder.exists() and not folder.is_dir():
            raise ValueError(f"{folder} is a file; a batch needs a folder")
        if entry := next((e for e in folder.glob("*") if not e.name.startswith(_HARMLESS)), None):
            raise ValueError(
                f"{folder} is not a triggersim batch: it holds {entry.name} and no {MANIFEST}; "
                "choose a new or empty folder"
            )
        return None
    try:
        manifest = json.loads(path.read_bytes())
        ours = manifest["format"] == FORMAT
        version = int(manifest["format_version"])
        if version <= FORMAT_VERSION:
            settings_of(manifest)
    except (ValueError, LookupError, TypeError):
        ours = False
    if not ours:
        raise ValueError(
            f"{path} is damaged or is not triggersim's; restore it or choose another folder"
        )
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{folder} has format version {version}, and this triggersim reads up to "
            f"{FORMAT_VERSION}; upgrade triggersim"
        )
    return dict(manifest)


def require_manifest(folder: Path) -> dict[str, Any]:
    """Return the manifest of a folder that must hold a batch."""
    if not (folder / MANIFEST).is_file() or not (manifest := read_manifest(folder)):
        raise ValueError(f"{folder} is not a triggersim batch: there is no {MANIFEST} in it")
    return manifest


def settings_of(manifest: dict[str, Any]) -> Settings:
    """Return the settings that a folder's runs share."""
    spec = manifest["spec"]
    document = spec.get("measure", "trajectory")  # Format 1 had no other.
    measure = stored_measure(document, manifest.get("arguments"))
    return Settings.checked({name: spec[name] for name in ("seed", *measure.timing)}, measure)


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
