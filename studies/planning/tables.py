"""The tables of a plan, which are all that its report is made from."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from networks.feeder import Feeder
from studies.config.study import Study
from studies.planning.inputs.uptake import DEVICES
from studies.planning.judging.energy import YEARLY
from studies.planning.judging.futures import Season
from studies.simulation.cases import CASES


def _of(kind: str, *columns: str) -> dict[str, str]:
    return dict.fromkeys(columns, kind)


_WHOSE = _of("str", "scenario", "feeder")
_ORIGIN = {"price_year": "Int64", "assumed": "bool", "source": "str"}
_WORST = ("min_v", "max_v", "loading")
COLUMNS: dict[str, dict[str, str]] = {
    "summary": {
        "case": "str",
        **_of("Int64", "first_failure_year", "median_failure_year", "latest_failure_year"),
        **_of("str", "binding", "binding_element"),
        **_of("Int64", "first_works_year", "holds_until"),
        **_of("bool", "works_suffice", "confirmed"),
        "share_within_limits": "float",
        **_of("Int64", "fresh_samples", "samples_searched"),
        **_of("float", "present_cost", "works_cost", "losses_cost", "curtailed_cost", "unmet_cost"),
        **_of("float", "flexibility_cost", "usual_rule_cost", "usual_rule_works_cost", "saving"),
        **_of("Int64", "years_deferred", "rank"),
        **_WHOSE,
    },
    "works": {
        "case": "str",
        "year": "int",
        **_of("str", "remedy", "element", "before", "after"),
        **_of("float", "cost", "length_m"),
        **_WHOSE,
    },
    "cables": {"case": "str", "year": "int", **_of("str", "element", "cable"), **_WHOSE},
    "years": {
        "case": "str",
        "year": "int",
        **_of("float", "share_within_limits", *_WORST, *(f"no_works_{each}" for each in _WORST), *YEARLY),
        **_WHOSE,
    },
    "sensitivity": {
        **_of("str", "case", "item"),
        **_of("float", "factor", "present_cost"),
        "works_change": "bool",
        **_WHOSE,
    },
    "uptake": {"year": "int", **_of("float", *DEVICES), "scenario": "str"},
    "costs": {"item": "str", "cost": "float", "unit": "str", **_ORIGIN},
    "catalogue": {
        **_of("str", "kind", "name"),
        **_of("float", "rating_a", "r_ohm_per_km", "x_ohm_per_km", "r0_ohm_per_km", "x0_ohm_per_km"),
        **_of("float", "rating_kva", "impedance_percent", "cost_factor"),
        **_ORIGIN,
    },
    "failures": _of("str", "feeder", "scenario", "task", "error"),
}
"""Each table's columns, with their types."""


def typed_table(name: str, rows: Sequence[Mapping[str, Any]] | pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(COLUMNS[name])).astype(COLUMNS[name])


@dataclass(frozen=True, eq=False)
class PlanTables:
    """See `PlanResults`."""

    study: Study
    confidence: float
    tolerance: float
    stress_days: tuple[Season, ...]
    summary: pd.DataFrame
    works: pd.DataFrame
    cables: pd.DataFrame
    years: pd.DataFrame
    sensitivity: pd.DataFrame
    uptake: pd.DataFrame
    costs: pd.DataFrame
    catalogue: pd.DataFrame
    failures: pd.DataFrame
    notices: tuple[str, ...]
    versions: Mapping[str, str]
    feeder: Feeder | None
    planned_feeders: Mapping[str, Feeder]
    resumed: int = 0

    @property
    def scenario(self) -> str:
        """The one that the answer is about: the dearest, on the first feeder."""
        return str(self.summary["scenario"].iloc[0])

    def shown(self, name: str) -> pd.DataFrame:
        """The rows of a table that are about the first feeder and its dearest scenario."""
        table = getattr(self, name)
        is_shown = (table["scenario"] == self.scenario) & (table["feeder"] == self.summary["feeder"].iloc[0])
        return table[is_shown].reset_index(drop=True)

    @property
    def dearest(self) -> pd.DataFrame:
        """The summary of each feeder's dearest scenario."""
        return self.summary[
            self.summary["scenario"] == self.summary.groupby("feeder")["scenario"].transform("first")
        ]


def ranked_summary(rows: Sequence[dict[str, Any]], last_years: Mapping[str, int]) -> pd.DataFrame:
    """Each case against retail. Feeders that fail soonest come first, and each one's dearest scenario first."""
    groups: dict[str, dict[str, list[dict[str, Any]]]] = defaultdict(lambda: defaultdict(list))
    for row in sorted(rows, key=lambda row: CASES.index(row["case"])):
        groups[row["feeder"]][row["scenario"]].append(row)

    def dearness(cases: list[dict[str, Any]]) -> tuple[float, float]:
        first = cases[0]
        return (
            (np.inf, -first["present_cost"]) if first["works_suffice"] else (first["holds_until"] or 0, 0.0)
        )

    def urgency(scenarios: list[list[dict[str, Any]]]) -> tuple[float, tuple[float, float]]:
        return scenarios[0][0]["first_failure_year"] or np.inf, dearness(scenarios[0])

    feeders = sorted((sorted(each.values(), key=dearness) for each in groups.values()), key=urgency)
    ranked = [
        row | {"rank": rank} | _against_retail(row, cases[0], last_years[row["scenario"]])
        for rank, scenarios in enumerate(feeders, start=1)
        for cases in scenarios
        for row in cases
    ]
    return typed_table("summary", ranked)


def _against_retail(row: Mapping[str, Any], retail: Mapping[str, Any], last_year: int) -> dict[str, Any]:
    """A case that needs no works defers them to the year after the last, at least."""
    if retail["case"] != CASES[0] or row is retail or not (row["works_suffice"] and retail["works_suffice"]):
        return {}
    years = [each["first_works_year"] or last_year + 1 for each in (row, retail)]
    return {"saving": retail["present_cost"] - row["present_cost"], "years_deferred": years[0] - years[1]}
