"""Choosing the reader for a feeder's path."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cosim.errors import InputError
from cosim.notices import Notices, name_some
from networks.readers.files import check_size, find_file
from networks.readers.opendss.reader import read_opendss
from networks.readers.other_formats import refuse_other_format
from networks.readers.pandapower.reader import read_pandapower_excel, read_pandapower_json
from networks.readers.tables.reader import TABLE_SUFFIXES, read_table_folder, read_table_workbook, role_of

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")
_FORMATS = (
    "give an OpenDSS master file, a pandapower net as JSON or Excel, "
    "or a folder or workbook with tables named cables, homes and transformer"
)


def read_net(path: Path, notices: Notices) -> pandapowerNet:
    """The net as the files describe it, before any gap is filled."""
    try:
        if path.is_dir():
            return _read_folder(path, notices)
        if not path.is_file():
            raise InputError("there is no such file or folder.", file=path, fix="check the path")
        check_size(path)
        return _read_file(path, notices)
    except OSError as error:
        raise InputError(f"this cannot be opened ({error.strerror}).", file=error.filename or path) from error


def master_beside(path: Path) -> Path | None:
    """The OpenDSS master file of which this file may be a part."""
    is_part = path.suffix.lower() in (".dss", ".txt", ".xls") and "master" not in path.stem.lower()
    return _master_in(path.parent) if is_part else None


def _master_in(folder: Path) -> Path | None:
    return find_file(folder, "Master.dss") or find_file(folder, "Master.txt")


def _read_file(path: Path, notices: Notices) -> pandapowerNet:
    suffix = path.suffix.lower()
    refuse_other_format(path)
    if suffix == ".json":
        return read_pandapower_json(path, notices)
    if suffix in _WORKBOOK_SUFFIXES and not role_of(path.stem):
        return _read_workbook(path, notices)
    if suffix in (".dss", ".txt"):
        return read_opendss(path, notices)
    if suffix in TABLE_SUFFIXES and role_of(path.stem):
        return read_table_folder(path.parent, notices)
    if suffix in (".p", ".pkl", ".pickle"):
        problem = "a pickle can run any code when it is opened, so it is not read."
        raise InputError(problem, file=path, fix="save the net with pandapower.to_json")
    raise InputError("this is not a kind of feeder file that can be read.", file=path, fix=_FORMATS)


def _read_workbook(path: Path, notices: Notices) -> pandapowerNet:
    try:
        with pd.ExcelFile(path) as workbook:
            sheets = [str(name) for name in workbook.sheet_names]
    except Exception as error:  # Each Excel library has its own errors for a damaged file.
        raise InputError(
            "this is not an Excel workbook, or it is damaged.", file=path, fix="save it again as .xlsx"
        ) from error
    if {"bus", "parameters"} <= set(sheets):
        return read_pandapower_excel(path, notices)
    return read_table_workbook(path, sheets, notices)


def _read_folder(folder: Path, notices: Notices) -> pandapowerNet:
    entries = sorted(folder.iterdir())
    if master := _master_in(folder):
        return read_opendss(master, notices)
    scripts = [entry for entry in entries if entry.suffix.lower() == ".dss"]
    if (
        any(role_of(entry.stem) for entry in entries if entry.suffix.lower() in TABLE_SUFFIXES)
        and not scripts
    ):
        return read_table_folder(folder, notices)
    masters = [script for script in scripts if "master" in script.stem.lower()] or scripts
    files = masters or [entry for entry in entries if entry.suffix.lower() in (".json", *_WORKBOOK_SUFFIXES)]
    if len(files) == 1:
        return _read_file(files[0], notices)
    for entry in filter(Path.is_file, [] if files else entries):
        refuse_other_format(entry)
    if choices := [entry.name for entry in files or filter(Path.is_dir, entries)]:
        raise InputError(
            "this folder is not one feeder.", file=folder, fix=f"name one of {name_some(choices)}"
        )
    raise InputError("this folder holds no feeder.", file=folder, fix=_FORMATS)
