"""Read and write study files, with overrides, paths made absolute, and errors that name the key."""

import copy
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel

from cosim.errors import InputError, suggest
from cosim.io.text_files import as_text, read_text, system_path
from markets.catalogue import DISPATCHES, PRICINGS
from markets.tariff import NAMED_TARIFFS
from networks.catalogue import CONTROLS
from networks.feeder import Feeder
from networks.readers.built_in import BUILT_IN_FEEDERS
from networks.writers import write_pandapower_json
from studies.config.study import Study
from studies.config.validation import takes_text, validate

StudySource = Study | Mapping[str, Any] | str | PathLike[str]

OWN_FEEDER_FILE = "feeder.json"
_MAX_STUDY_BYTES = 1_000_000


def load_study(source: StudySource, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read and validate a study.

    Parameters
    ----------
    source : path, dict or Study
        A TOML file, a dictionary shaped like one, or another study.
    overrides : dict, optional
        Values by dotted key, in the units that the keys name. A relative path is taken from the study file's
        folder, or from the working folder if it is an override that exists there.

    Returns
    -------
    Study

    Raises
    ------
    InputError
        For an unknown key, a bad value, a missing file, or choices that do not go together.

    Examples
    --------
    >>> load_study({"feeder": {"source": "11-bus"}}, {"households.pv.share": 0.5}).households.pv.share
    0.5
    """
    if not isinstance(source, Study | Mapping | str | PathLike):
        raise InputError(
            f"a study cannot be a {type(source).__name__}.", place="study", fix="give a path or a dictionary"
        )
    if overrides is not None and not (
        isinstance(overrides, Mapping) and all(isinstance(key, str) for key in overrides)
    ):
        raise InputError(
            "these are not values by key.", place="overrides", fix='write them like {"time.days": 3}'
        )
    file = system_path(source) if isinstance(source, str | PathLike) else None
    if isinstance(source, Study):
        if not overrides:
            return source
        tables = _as_tables(source, only_set=True)
    else:
        tables = (
            copy.deepcopy(dict(source)) if isinstance(source, Mapping) else _read_toml(system_path(source))
        )
    try:
        for key, value in (overrides or {}).items():
            # `--set` reads a bus or a transformer named 34 as a number.
            is_name = type(value) is int and takes_text(Study, key.split("."))
            _set(tables, key, str(value) if is_name else value)
        _check_format(tables)
        for key, path in list(_paths(_validated(tables))):
            is_given_here = any(key == given or key.startswith(f"{given}.") for given in overrides or {})
            _set(tables, key, str(_located(key, path, file, is_given_here)))
        return _validated(tables)
    except InputError as error:
        error.file = error.file or file
        raise


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Overrides from `KEY=VALUE` texts, as `--set` takes them."""
    overrides = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not (equals and key.strip()):
            raise InputError(
                f"'{assignment}' is not KEY=VALUE.", place="--set", fix="write it like time.days=3"
            )
        overrides[key.strip()] = parse_value(value)
    return overrides


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself, so that names and paths need no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def write_study(study: Study, folder: Path, own_feeder: Feeder | None = None) -> None:
    """Write study.toml with every default filled in, and beside it any feeder that came as an object."""
    tables = _as_tables(study, only_set=False)
    if own_feeder is not None:
        write_pandapower_json(own_feeder, folder / OWN_FEEDER_FILE)
        tables["feeder"]["source"] = OWN_FEEDER_FILE
    (folder / "study.toml").write_text(as_text(tomli_w.dumps(tables)), encoding="utf-8")


def load_saved_study(file: Path) -> Study:
    """The study beside saved results, whose input files may have moved since."""
    tables = _read_toml(file)
    _check_format(tables)
    if tables.get("feeder", {}).get("source") == OWN_FEEDER_FILE:
        tables["feeder"]["source"] = str(file.resolve().with_name(OWN_FEEDER_FILE))
    return _validated(tables)


def input_paths(study: Study) -> list[Path]:
    """Every file or folder that the study names."""
    return [path for _, path in _paths(study)]


def unused_rules(study: Study) -> dict[str, set[str]]:
    """The dispatches, pricings and controls that the study does not choose, by the table of their options."""
    chosen = {study.market.dispatch, study.market.pricing, study.control.method}
    return {"market": {*DISPATCHES, *PRICINGS} - chosen, "control": {*CONTROLS} - chosen}


def _read_toml(file: Path) -> dict[str, Any]:
    text = read_text(file, max_bytes=_MAX_STUDY_BYTES)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        fix = 'write each setting once, as key = value, with text in "quotes" and a point in decimals'
        if "\\" in line:
            fix = "write a Windows path with forward slashes, or in 'single quotes'"
        elif re.search("[\u201c\u201d\u2018\u2019]", line):
            fix = 'use straight "quotes", not curly ones'
        elif "\xa0" in line:
            fix = "retype the spaces in this line: some are no-break spaces, as pasted from a web page"
        raise InputError(
            f"this is not valid TOML: {error}.\n  {line[:200]}".rstrip(), file=file, fix=fix
        ) from None


def _set(tables: dict[str, Any], key: str, value: Any) -> None:
    *parents, last = key.split(".")
    for depth, parent in enumerate(parents, start=1):
        tables = tables.setdefault(parent, {})
        if not isinstance(tables, dict):
            raise InputError(
                f"{'.'.join(parents[:depth])} is a value, not a table.", place=key, fix="set it whole"
            )
    tables[last] = str(value) if isinstance(value, PathLike) else copy.deepcopy(value)


def _check_format(tables: Mapping[str, Any]) -> None:
    version, newest = tables.get("format"), Study.model_fields["format"].default
    if isinstance(version, int) and version > newest:
        raise InputError(
            f"this is format {version}, and the newest known is {newest}.",
            place="format",
            fix="upgrade lvcosim",
        )


def _validated(tables: Mapping[str, Any]) -> Study:
    return validate(Study, {"feeder": {}, **tables})


def _paths(table: BaseModel, prefix: str = "") -> Iterator[tuple[str, Path]]:
    for key, value in table:
        if isinstance(value, BaseModel):
            yield from _paths(value, f"{prefix}{key}.")
        elif isinstance(value, Path) or (prefix + key == "feeder.source" and value not in BUILT_IN_FEEDERS):
            yield prefix + key, Path(value)


def _located(key: str, path: Path, study_file: Path | None, is_given_here: bool) -> Path:
    """The absolute path. Whether a feeder exists is left to its reader, as `source` may be a pattern."""
    path = system_path(str(path).replace("\\", "/")).expanduser()
    folder = study_file.parent if study_file and not (is_given_here and path.exists()) else Path()
    located = (folder / path).resolve()
    is_bare_word = not path.suffix and len(path.parts) == 1
    if located.exists() or (key == "feeder.source" and not is_bare_word):
        return located
    names = {
        "feeder.source": BUILT_IN_FEEDERS,
        "tariff.import_price": NAMED_TARIFFS,
        "tariff.export_price": NAMED_TARIFFS,
    }
    fix = "check the path, which is taken from the study file's folder"
    if key.endswith("_price") and re.fullmatch(r"[-£\d.,p ]+", str(path)):
        problem = f"'{path}' is not a price."
        raise InputError(
            problem, place=key, fix="write a number with no unit or quotes, such as 0.15 for 15p"
        )
    if is_bare_word and key in (*names, "households.demand", "households.weather"):
        fix = f"{fix}; or, for a name, {suggest(str(path), names.get(key, ['synthetic']))}"
    raise InputError(f"there is no file or folder {located}.", place=key, fix=fix)


def _as_tables(study: Study, *, only_set: bool) -> dict[str, Any]:
    tables = study.model_dump(mode="json", exclude_none=True, exclude_unset=only_set)
    if not only_set:
        tables["time"]["start"] = study.time.start
        for name, unused in unused_rules(study).items():
            for choice in unused - getattr(study, name).model_fields_set:
                del tables[name][choice]
    return _without_empty_tables(tables)


def _without_empty_tables(tables: dict[str, Any]) -> dict[str, Any]:
    tidied = {
        key: _without_empty_tables(value) if isinstance(value, dict) else value
        for key, value in tables.items()
    }
    return {key: value for key, value in tidied.items() if value != {}}
