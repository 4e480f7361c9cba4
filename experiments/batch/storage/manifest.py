"""The file that marks a folder as a batch's, and says what it holds."""

import functools
import json
from importlib import metadata
from pathlib import Path
from typing import Any

from abm.version import __version__
from experiments import files
from experiments.batch.measures.measure import stored_measure
from experiments.batch.spec.settings import Settings

FORMAT, FORMAT_VERSION = "triggersim-batch", 2
MANIFEST, LOCK = "manifest.json", ".lock"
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
        ours, version = manifest["format"] == FORMAT, int(manifest["format_version"])
        ours = ours and (version > FORMAT_VERSION or settings_of(manifest).seed >= 0)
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
    measure = stored_measure(spec.get("measure", "trajectory"))  # Format 1 had no other.
    return Settings.checked({name: spec[name] for name in ("seed", *measure.timing)}, measure)


@functools.cache
def _versions() -> dict[str, str]:
    return {"triggersim": __version__, **{n: metadata.version(n) for n in ("numpy", "numba")}}


def write_manifest(folder: Path, document: dict[str, Any]) -> None:
    """Record the spec and the versions in use."""
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": _versions(),
        "spec": document,
    }
    with files.whole_file(folder / MANIFEST) as temporary:
        temporary.write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")
