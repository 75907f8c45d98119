"""What an answer rests on: the cautions that every report opens with, and the settings that it ends with."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.notices import Notices
from studies.config.study import Study
from studies.config.study_file import unused_rules
from studies.report.page import Table
from studies.report.wording import listed

_FORECASTS = {
    "perfect": "perfect forecasts",
    "yesterday": "plans made on the day before's demand and PV",
    "week-mean": "plans made on the last week's mean demand and PV",
}


def cautions(
    study: Study, notices: Sequence[str], varied: Mapping[str, Sequence[Any]] | None = None
) -> Iterator[str]:
    """The notices and assumptions that could change a verdict. `varied` holds a sweep's values of each key."""

    def takes(key: str, value: str) -> bool:
        return value in (varied or {}).get(key, [attrgetter(key)(study)])

    known = list(Notices(notices))
    serious = [notice for notice in known if notice.severity == "caution"]
    # A fleet or a sweep can raise one kind for every feeder, and the first stands for the rest.
    for code, count in Counter(notice.code for notice in serious).items():
        first = next(notice for notice in serious if notice.code == code)
        yield first if count == 1 else f"{first} The notices have {count - 1:,} more like this."
    assumed = [f"synthetic {key}" for key in ("demand", "weather") if takes(f"households.{key}", "synthetic")]
    if any(notice.code == "estimated-ratings" for notice in known):
        assumed.append("estimated cable ratings")
    if assumed:
        yield f"The answer rests on {listed(assumed)}."
    # On a flat tariff a habit of plugging in hardly moves the peak.
    if not isinstance(study.tariff.import_price, float):
        yield from (notice for notice in known if notice.code == "plug-in-habit")


def source_voltage_sentence(study: Study, range_v: Sequence[float] = ()) -> str:
    """`range_v` is the lowest and highest that were used, which the study alone may not say."""
    given = study.feeder.no_load_v
    if not range_v:
        if given is None or isinstance(given, Path):
            return f"The source voltage is {'as measured' if given else 'that of the feeder file'}."
        range_v = given if isinstance(given, tuple) else [given]
    lowest_v, highest_v = range_v[0], range_v[-1]
    if isinstance(given, Path):
        return (
            f"The source voltage is as measured, from {lowest_v:.1f} to {highest_v:.1f}\u00a0V with no load."
        )
    if lowest_v == highest_v:
        return f"The source voltage is {highest_v:.1f}\u00a0V with no load."
    return f"The limits must hold with the source at both {lowest_v:.1f} and {highest_v:.1f}\u00a0V with no load."


def what_control_presumes(study: Study) -> str:
    """For beside any constrained case that passes."""
    means = (
        "an operator that sees and cuts every home in real time"
        if study.control.real_time
        else "homes that obey every signal sent ahead of the day"
    )
    return f"A constrained pass presumes {_FORECASTS[study.forecast.method]}, and {means}."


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
