"""The files that a study names: their content's digest, and copies for workers on other machines."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel

from cosim.errors import InputError, LvcosimError
from cosim.io.text_files import opened, read_bytes
from households.inputs.meters.folders import MAX_FILES, MAX_FOLDER_BYTES
from studies.execution.fingerprints import fingerprint

SettingsT = TypeVar("SettingsT", bound=BaseModel)

Contents = dict[str, bytes | None]
"""Bytes by path, from the input's own name down. A folder has None."""


@dataclass(frozen=True)
class InputFile:
    """A file, or a folder of them, as it stood when the run began."""

    path: str
    """As text, since the worker's kind of path may not be the user's."""
    digest: str
    stamp: str
    """Of names, sizes and times, to notice cheaply an edit made during the run."""

    @classmethod
    def at(cls, path: Path) -> "InputFile":
        stamp = _stamp(path)
        digests = [(name, file and _digest(file)) for name, file in _files(path)]
        return cls(str(path), fingerprint(str(path), digests), stamp)

    def contents(self) -> Contents:
        files = dict(_files(Path(self.path)))
        if sum(file.stat().st_size for file in files.values() if file) > MAX_FOLDER_BYTES:
            raise InputError(
                f"an input of over {MAX_FOLDER_BYTES / 1e6:,.0f} MB cannot be sent to a cluster.",
                file=self.path,
                fix="keep only what the study needs, or run it on this machine",
            )
        contents = {
            name: read_bytes(file, MAX_FOLDER_BYTES) if file else None for name, file in files.items()
        }
        self.check_unchanged()
        return contents

    def check_unchanged(self) -> None:
        if _stamp(Path(self.path)) != self.stamp:
            raise LvcosimError(f"{self.path} changed during the run.\nFix: run the same command again")


def unpack(contents: Contents, folder: Path) -> Path:
    """The input's copy in a folder of its own, which is written the first time only."""
    if not folder.exists():
        partial = folder.with_suffix(".partial")
        partial.mkdir(parents=True, exist_ok=True)
        for name, data in contents.items():
            if data is None:
                (partial / name).mkdir(exist_ok=True)
            else:
                (partial / name).write_bytes(data)
        partial.rename(folder)
    return folder / next(iter(contents))


def with_paths(table: SettingsT, moved: Mapping[str, Path]) -> SettingsT:
    """The settings, with each path in `moved` pointing to its new place."""
    changes: dict[str, object] = {}
    for key, value in table:
        if isinstance(value, BaseModel) and (changed := with_paths(value, moved)) is not value:
            changes[key] = changed
        elif isinstance(value, str | Path) and str(value) in moved:
            changes[key] = moved[str(value)]
    return table.model_copy(update=changes) if changes else table


def _entries(path: Path) -> list[Path]:
    # Readers look no deeper than this, and skip hidden files, among which a run's own saved tasks may be.
    inside = path.iterdir() if path.is_dir() else ()
    return [path, *sorted(entry for entry in inside if not entry.name.startswith((".", "~")))]


def _stamp(path: Path) -> str:
    stats = {entry.name: entry.stat() for entry in _entries(path) if entry.is_file()}
    return fingerprint([(name, stat.st_size, stat.st_mtime_ns) for name, stat in stats.items()])


def _files(path: Path) -> Iterator[tuple[str, Path | None]]:
    """Each entry's name, and its path unless it is a folder."""
    entries = _entries(path)
    if len(entries) - 1 > MAX_FILES:
        fix = "keep only what the study needs"
        raise InputError(f"an input may have at most {MAX_FILES:,} files.", file=path, fix=fix)
    for entry in entries:
        is_file = entry.is_file() or (entry == path and not path.is_dir())
        yield entry.relative_to(path.parent).as_posix(), entry if is_file else None


def _digest(path: Path) -> str:
    """Read in blocks, since a feeder's total may be in a file of any size."""
    with opened(path) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
