"""What an answer rests on: the cautions that every report opens with, and the settings that it ends with."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any

import pandas as pd

from networks.model.cable_data import ESTIMATED_RATINGS
from studies.config.study import Study
from studies.config.study_file import unused_rules
from studies.report.page import Table
from studies.report.wording import listed

_IMPORT_AGREES_V = 0.05
_IMPORT_GAP = re.compile(r"([\d.]+) V (?:of|from) OpenDSS's own solution")


def cautions(
    study: Study, notices: Sequence[str], varied: Mapping[str, Sequence[Any]] | None = None
) -> Iterator[str]:
    """The assumptions and notices that could change a verdict. `varied` holds a sweep's values of each key."""

    def takes(key: str, value: str) -> bool:
        return value in (varied or {}).get(key, [attrgetter(key)(study)])

    if takes("feeder.model", "balanced"):
        yield "The model is balanced, so a real phase may break a limit that it shows as kept."
    gap_v = max((float(gap[1]) for gap in map(_IMPORT_GAP.search, notices) if gap), default=0)
    if gap_v > _IMPORT_AGREES_V:
        yield (
            f"Voltages on a feeder as read differ from OpenDSS's by up to {gap_v:g}\u00a0V, so a result near a "
            "voltage limit is undecided (see the notices)."
        )
    if any("could not be checked against OpenDSS" in notice for notice in notices):
        yield "A feeder as read could not be checked against OpenDSS (see the notices)."
    assumed = [f"synthetic {key}" for key in ("demand", "weather") if takes(f"households.{key}", "synthetic")]
    if any(ESTIMATED_RATINGS in notice for notice in notices):
        assumed.append("estimated cable ratings")
    if assumed:
        yield f"The answer rests on {listed(assumed)}."


def settings_table(study: Study, varied: Iterable[str] = ()) -> Table:
    """A row for each table of the study file. The options of rules that were not chosen are left out."""
    tables = study.model_dump(mode="json", exclude_none=True, exclude=unused_rules(study))
    for key in varied:
        *parents, last = key.split(".")
        table = tables
        for parent in parents:
            table = table[parent] if isinstance(table.setdefault(parent, {}), dict) else {}
        table[last] = "(varied)"
    frame = pd.DataFrame(_rows("", tables), columns=["Table", "Settings"])
    return Table(frame, "Every setting of the study, with its defaults filled in.")


def _rows(name: str, table: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if settings := {key: value for key, value in table.items() if not isinstance(value, Mapping)}:
        yield name or "study", _pairs(settings, "; ")
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _rows(f"{name}.{key}" if name else key, value)


def _pairs(table: Mapping[str, Any], separator: str) -> str:
    return separator.join(f"{key}\u00a0=\u00a0{_text(value)}" for key, value in table.items())


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{{_pairs(value, ', ')}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:g}" if isinstance(value, float) else str(value)
