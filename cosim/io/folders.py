"""A folder of tables read as one: listing it, joining each series' parts, and saying each thing once."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cosim.errors import InputError
from cosim.io.series import Intervals
from cosim.io.tabular.clocks import to_times
from cosim.io.text_files import system_path
from cosim.io.timed.ordering import with_gaps
from cosim.notices import Notice, Notices, name_some

_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls"}
_NOT_DATA = re.compile(r"[.~]|readme|licen[cs]e|notes?\.", re.IGNORECASE)


@dataclass(frozen=True)
class Listing:
    """A file, or the tables in a folder. Listings are equal until a file changes, so one can key a cache."""

    path: Path
    files: tuple[Path, ...]
    others: tuple[str, ...]
    """Whatever else a user might expect to be read."""
    size_bytes: int
    version: tuple[tuple[int, int, int], ...]


def list_tables(path: Path, *other_suffixes: str) -> Listing:
    path = system_path(path)
    files, others = [path], []
    try:
        if path.is_dir():
            entries = sorted((e for e in path.iterdir() if not _NOT_DATA.match(e.name)), key=lambda e: e.name)
            files = [
                entry
                for entry in entries
                if entry.suffix.lower() in {*_SUFFIXES, *other_suffixes} and entry.is_file()
            ]
            others = sorted({entry.name for entry in entries} - {file.name for file in files})
        stats = [file.stat() for file in files if file.is_file()]
    except OSError as error:
        raise InputError(
            f"it cannot be opened ({error.strerror}).", file=path, fix="check that you may read it"
        ) from error
    if not files:
        raise InputError(
            "the folder holds no CSV or Excel file.", file=path, fix="name the folder that holds the files"
        )
    version = tuple((stat.st_ino, stat.st_size, stat.st_mtime_ns) for stat in stats)
    return Listing(path, tuple(files), tuple(others), sum(stat.st_size for stat in stats), version)


def said_once(by_file: dict[str, Notices], listing: Listing) -> Notices:
    """The notices of each file, with what is true of many files said once."""
    alike: dict[tuple[str, str], list[tuple[str, Notice]]] = defaultdict(list)
    for name, notices in by_file.items():
        for notice in notices:
            values = {key: value for key, value in notice.values.items() if key != "file"}
            alike[notice.code, repr(values)].append((name, notice))
    said = Notices()
    for (first, notice), *rest in alike.values():
        if rest and "file" in notice.values:
            names = [first, *(name for name, _ in rest)]
            text, values = notice.replace(first, name_some(names, 3), 1), notice.values | {"file": names}
            notice = Notice.from_details(notice.details() | {"text": text, "values": values})
        said.add(notice)
    if listing.others:
        template = "{file}: not read, as they are not CSV or Excel files: {others}."
        said.add(Notice("files-not-read", "info", template, file=listing.path.name, others=listing.others))
    return said


def joined(pieces: dict[Path, Intervals], name: str, notices: Notices) -> Intervals:
    """One series from the files that each hold a part of it, such as a month."""
    first = next(iter(pieces.values()))
    if len(pieces) == 1:
        return first
    rows = pd.concat(
        pd.DataFrame({"start": data.start_s, "end": data.end_s, "value": data.values, "file": file})
        for file, data in pieces.items()
    ).dropna()
    distinct = rows.drop_duplicates(["start", "end", "value"]).sort_values("start", kind="stable")
    start_s, end_s, values = (distinct[column].to_numpy() for column in ("start", "end", "value"))
    if (clashes := start_s[1:] < end_s[:-1]).any():
        at = int(clashes.argmax())
        raise InputError(
            f"'{name}' has another reading for {to_times(start_s[at + 1 :])[0]:%Y-%m-%d %H:%M} UTC "
            f"in {distinct['file'].iloc[at].name}.",
            file=distinct["file"].iloc[at + 1],
            fix="remove one of them, or give different series different names",
        )
    if len(distinct) < len(rows):
        template = "Readings that are in more than one file were counted once, as for '{name}'."
        notices.add(Notice("repeats-across-files", "info", template, name=name))
    return with_gaps(Intervals(start_s, end_s, values))[0] if len(values) else first
