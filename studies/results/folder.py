"""Results appear whole or not at all, and never replace anything that lvcosim did not write."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from secrets import token_hex
from typing import Any

import pandas as pd

from cosim.errors import InputError, LvcosimError
from cosim.io.csv_output import write_csv
from studies.results.files import RESULTS_FORMAT, write_json

MANIFEST = ".lvcosim"
"""Marks a folder as ours, and lists the files that we wrote in it."""
_SAVED_TASKS = ".lvcosim-tasks"
_LEFT_BY_A_KILL = re.compile(rf"{re.escape(_SAVED_TASKS)}|\..*\.[0-9a-f]{{8}}\.partial")


def check_results_folder(
    folder: str | PathLike[str], needed_bytes: int = 0, will_write: Iterable[str] = ()
) -> Path:
    """The folder's full path, if results may go there. Call this before any long work.

    `will_write` holds the paths, within the folder, of the files that the results may include.
    """
    target = Path(folder).resolve()
    fix = "name a new or empty folder"
    if target.exists() and not target.is_dir():
        raise InputError("this is a file, not a folder.", file=folder, fix=fix)
    is_used = target.is_dir() and not all(_LEFT_BY_A_KILL.fullmatch(entry.name) for entry in target.iterdir())
    if is_used and not (target / MANIFEST).is_file():
        raise InputError("this folder holds files that lvcosim did not write.", file=folder, fix=fix)
    nearest = next(path for path in (target, *target.parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"nothing can be written in {nearest}.", file=folder, fix="name a folder elsewhere")
    if needed_bytes > (free_bytes := shutil.disk_usage(nearest).free):
        raise InputError(
            f"the results need about {needed_bytes / 1e6:,.0f} MB, and the disk has {free_bytes / 1e6:,.0f} MB free.",
            file=folder,
            fix="make room, name a folder on another disk, or study fewer days",
        )
    for name in sorted(set(will_write) - _our_files(target)):
        if os.path.lexists(target / name):
            raise _clash(target / name)
    return target


def saved_tasks_folder(folder: str | PathLike[str]) -> Path:
    """Where a long run keeps its finished tasks until its results are whole: hidden, and beside them if it can."""
    target = check_results_folder(folder)
    return target / _SAVED_TASKS if _is_fixed(target) else target.with_name(f".{target.name}{_SAVED_TASKS}")


@contextmanager
def results_folder(folder: str | PathLike[str], keep: Iterable[Path] = ()) -> Iterator[Path]:
    """Yields an empty folder to fill, which then takes the place of `folder`.

    Earlier results there are replaced. Files that someone else added to them stay, and so do those in `keep`.
    """
    target = check_results_folder(folder)
    in_place = _is_fixed(target)
    scratch = (target if in_place else target.parent) / f".{target.name}.{token_hex(4)}.partial"
    staging, replaced = scratch / "new", scratch / "old"
    try:
        staging.mkdir(parents=True)
        yield staging
        (staging / MANIFEST).write_text("".join(f"{name}\n" for name in _files_in(staging)), encoding="utf-8")
        if target.is_dir():
            _copy_others_files(target, staging, scratch, {path.resolve() for path in keep})
        replaced.mkdir()
        if in_place:
            moves = [(entry, replaced / entry.name) for entry in target.iterdir() if entry != scratch]
            moves += [(entry, target / entry.name) for entry in staging.iterdir()]
        else:
            moves = [(target, replaced / target.name)] * target.exists() + [(staging, target)]
        _move_all(moves)
    except OSError as error:
        raise LvcosimError(
            f"{folder}: the results could not be written: {error}\n"
            "Fix: close any of its files that are open in another program, and check for space on the disk"
        ) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def save_tables(
    folder: str | PathLike[str],
    tables: Mapping[str, pd.DataFrame],
    summary: Mapping[str, Any],
    keep: Iterable[Path] = (),
) -> None:
    """Results that are only a few tables and summary.json."""
    with results_folder(folder, keep) as staging:
        write_json({"format": RESULTS_FORMAT, **summary}, staging / "summary.json")
        for name, table in tables.items():
            write_csv(table, staging / f"{name}.csv")


def _is_fixed(target: Path) -> bool:
    """A folder that a shell is in, or that is a mount, cannot be swapped, so its contents are."""
    return target.is_dir() and (
        Path.cwd().is_relative_to(target) or os.path.ismount(target) or not os.access(target.parent, os.W_OK)
    )


def _files_in(folder: Path) -> list[str]:
    paths = (path for path in folder.rglob("*") if path.is_symlink() or path.is_file())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def _our_files(target: Path) -> set[str]:
    manifest = target / MANIFEST
    return {MANIFEST, *(manifest.read_text(encoding="utf-8").splitlines() if manifest.is_file() else ())}


def _clash(file: Path) -> InputError:
    return InputError(
        "the results would replace this file, which lvcosim did not write.", file=file, fix="move it"
    )


def _copy_others_files(target: Path, staging: Path, scratch: Path, keep: set[Path]) -> None:
    ours = _our_files(target)
    for name in _files_in(target):
        source, copy = target / name, staging / name
        if source.is_relative_to(scratch) or (name in ours and (source not in keep or copy.exists())):
            continue
        if copy.exists():
            raise _clash(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(source, copy, follow_symlinks=False)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or undo those already made."""
    done = []
    try:
        for source, destination in moves:
            source.rename(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.rename(source)
        raise
