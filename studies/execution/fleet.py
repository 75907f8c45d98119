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
from networks.built_in import BUILT_IN_FEEDERS
from networks.readers.files import find_file
from networks.readers.plain_tables import TABLE_SUFFIXES, role_of
from studies.result_folder import MANIFEST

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
    if clashing:
        shared = Path(
            os.path.commonprefix([str(Path(feeder).parent) + os.sep for feeder in clashing]) + "_"
        ).parent
        for feeder in clashing:
            found[feeder] = _tail(Path(feeder), shared if len(clashing) > 1 else shared.parent)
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
    for match in glob.iglob(str(pattern), root_dir=root, recursive=True):  # noqa: PTH207
        path = root / match
        if path.is_dir():
            yield from _feeders_in(path, _MAX_DEPTH)
        elif path.suffix.lower() in (".dss", ".txt") and (master := _master_in(path.parent)):
            yield master
        elif _is_table(path):
            yield path.parent
        elif path.suffix.lower() in (".dss", *_WHOLE_FEEDER_SUFFIXES) or "master" in path.stem.lower():
            yield path


def _feeders_in(folder: Path, depth: int) -> Iterator[Path]:
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~")))
        scripts = [entry for entry in entries if entry.suffix.lower() == ".dss" and entry.is_file()]
        masters = [script for script in scripts if "master" in script.stem.lower() or _has_circuit(script)]
    except OSError:
        yield folder  # Loading it gives the reason.
        return
    if master := _master_in(folder):
        yield master
    elif not scripts and any(_is_table(entry) for entry in entries):
        yield folder
    elif not (folder / MANIFEST).exists():
        yield from masters or scripts[:1]
        for entry in entries:
            if entry.is_dir() and depth:
                yield from _feeders_in(entry, depth - 1)
            elif entry.suffix.lower() in _WHOLE_FEEDER_SUFFIXES and not scripts:
                yield entry


def _master_in(folder: Path) -> Path | None:
    master = find_file(folder, "Master.dss") or find_file(folder, "Master.txt")
    return master if master and master.is_file() else None


def _has_circuit(script: Path) -> bool:
    with script.open("rb") as file:
        return bool(_NEW_CIRCUIT.search(file.read(100_000)))


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in TABLE_SUFFIXES and bool(role_of(path.stem))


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
