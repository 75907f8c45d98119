"""Find the feeders that a list, a folder or a glob stands for, and name them."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile
from os import PathLike
from pathlib import Path

from cosim.errors import InputError
from networks.readers.built_in import BUILT_IN_FEEDERS
from networks.readers.files import find_file
from networks.readers.tables.reader import TABLE_SUFFIXES, role_of
from studies.results.folder import MANIFEST

MAX_FEEDERS = 10_000

_MAX_DEPTH = 6
_WHOLE_FEEDER_SUFFIXES = (".json", ".xlsx", ".xlsm", ".xls")
_WILDCARD = re.compile(r"[*?[]")
_NEW_CIRCUIT = re.compile(rb"^\s*new\s+(object\s*=\s*)?\"?circuit\.", re.IGNORECASE | re.MULTILINE)

Source = str | PathLike[str]


def expand_feeders(sources: Source | Iterable[Source]) -> dict[str, str]:
    """Each feeder's `feeder.source`, by a readable name such as `network_1/Feeder_2`, in natural order.

    A source is a built-in name, one feeder, a folder with feeders at any depth, or a glob. A path that does not
    exist is kept, so that loading it gives the reason.
    """
    found: dict[str, str] = {}
    for source in [sources] if isinstance(sources, str | PathLike) else sources:
        for feeder, name in _named(source):
            found.setdefault(feeder, name)
    uses = Counter(found.values())
    clashing = [feeder for feeder, name in found.items() if uses[name] > 1 and feeder not in BUILT_IN_FEEDERS]
    # Paths are shown from the last folder that they share. Ones on different drives share none.
    folders = [set(Path(feeder).parents) for feeder in clashing] or [set()]
    shared = max(set.intersection(*folders), key=lambda folder: len(folder.parts), default=Path())
    found |= {feeder: _tail(Path(feeder), shared) for feeder in clashing}
    return {name: feeder for feeder, name in found.items()}


def _named(source: Source) -> list[tuple[str, str]]:
    if isinstance(source, str) and source in BUILT_IN_FEEDERS:
        return [(source, source)]
    path = Path(os.fspath(source).replace("\\", "/")).expanduser().absolute()
    if path.is_dir():
        root = path.resolve()
        feeders = _feeders_in(root, _MAX_DEPTH)
    elif path.exists() or not _WILDCARD.search(str(path)):
        return [(str(path.resolve()), _name(path.resolve(), path.resolve().parent))]
    else:
        root = _fixed_part(path)
        feeders, root = _matches(root.resolve(), path.relative_to(root)), root.resolve()
    listed = set(islice(feeders, 10 * MAX_FEEDERS))
    if len(listed) > MAX_FEEDERS:
        raise InputError(
            f"this holds more than the limit of {MAX_FEEDERS:,} feeders.",
            file=source,
            fix="take a part at a time",
        )
    if not listed:
        raise InputError(
            "no feeder was found here.",
            file=source,
            fix="name a folder of OpenDSS feeders, pandapower files or plain tables, or a glob that matches some",
        )
    return sorted(((str(feeder), _name(feeder, root)) for feeder in listed), key=_natural_order)


def _fixed_part(pattern: Path) -> Path:
    """The folder before the first wildcard. A real folder may have brackets in its name."""
    folders = reversed(pattern.parents)
    return list(takewhile(lambda folder: folder.is_dir() or not _WILDCARD.search(folder.name), folders))[-1]


def _matches(root: Path, pattern: Path) -> Iterator[Path]:
    # Unlike Path.glob, this skips hidden files and takes any pattern.
    for match in glob.iglob(str(pattern), root_dir=root, recursive=True):  # noqa: PTH207
        path = root / match
        if path.is_dir():
            yield from _feeders_in(path, _MAX_DEPTH)
        elif path.suffix.lower() in (".dss", ".txt") and (master := _master_in(path.parent)):
            yield path if _is_master(path) and path.stem.lower() != "master" else master
        elif _is_cable_table(path):
            yield path.parent
        elif _is_master(path) or _is_whole_feeder(path):
            yield path


def _feeders_in(folder: Path, depth: int, may_be_part: bool = False) -> Iterator[Path]:
    """`may_be_part` is for a folder beside a master file, whose loose scripts are likely to be that feeder's."""
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~")))
    except OSError:
        yield folder  # Loading it gives the reason.
        return
    has_scripts = any(entry.suffix.lower() == ".dss" for entry in entries)
    if master := _master_in(folder):
        yield master
    elif not has_scripts and any(map(_is_cable_table, entries)):
        yield folder
    elif not (folder / MANIFEST).exists():
        masters = [entry for entry in entries if _is_master(entry)]
        found = masters + [entry for entry in entries if _is_whole_feeder(entry)]
        for entry in filter(Path.is_dir, entries if depth else ()):
            found += _feeders_in(entry, depth - 1, may_be_part or bool(masters))
        # A feeder that has lost its master file must fail, not vanish from the fleet.
        yield from found or [folder] * (has_scripts and not may_be_part)


def _master_in(folder: Path) -> Path | None:
    master = find_file(folder, "Master.dss") or find_file(folder, "Master.txt")
    return master if master and master.is_file() else None


def _is_master(path: Path) -> bool:
    if path.suffix.lower() != ".dss" or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return "master" in path.stem.lower() or bool(_NEW_CIRCUIT.search(file.read(100_000)))
    except OSError:
        return True  # Loading it gives the reason.


def _is_whole_feeder(path: Path) -> bool:
    return path.suffix.lower() in _WHOLE_FEEDER_SUFFIXES and not role_of(path.stem) and path.is_file()


def _is_cable_table(path: Path) -> bool:
    return path.suffix.lower() in TABLE_SUFFIXES and role_of(path.stem) == "cables"


def _name(feeder: Path, root: Path) -> str:
    named = (
        feeder
        if feeder.is_dir()
        else feeder.parent
        if feeder.stem.lower() == "master"
        else feeder.with_suffix("")
    )
    return _tail(named, root)


def _tail(path: Path, root: Path) -> str:
    if path == root:
        return path.name
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()


def _natural_order(feeder: tuple[str, str]) -> tuple[list[str | int], str]:
    source, name = feeder
    parts = re.split(r"(\d+)", name.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], source
