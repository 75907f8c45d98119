"""Turn the tasks' answers into tables, as they arrive."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cosim.notices import Notice, name_some, notices_from_json
from studies.capacity.headroom import FUSE, Headroom, confident_headroom, holding_rank
from studies.capacity.penetration_levels import Verdict
from studies.execution import Outcome

_COLUMNS = {
    "samples": (
        *("case", "sample", "share", "passed", "limit", "min_v", "max_v", "homes", "kw", "element", "cause"),
        *("loading", "curtailed_share", "unmet_share"),
    ),
    "capacities": (
        *("case", "sample", "share", "homes", "kw", "limit", "element", "cause"),
        *("fails_with_none", "passes_again"),
    ),
    "deployments": ("sample", "order", "household", "kw"),
    "headroom": (
        *("household", "headroom_kw", "limit", "element"),
        *("confident_kw", "confident_limit", "confident_element", "confidence"),
    ),
    "full_rating": ("sample", "share", "homes", "kw", "limit", "element"),
    "failures": ("task", "error"),
}
TABLES = tuple(_COLUMNS)


def empty_table(name: str) -> pd.DataFrame:
    return pd.DataFrame(columns=[*_COLUMNS[name], "feeder"])


class Gathered:
    """Takes each feeder's samples in order, and then its own street."""

    def __init__(self, confidence: float) -> None:
        self.homes: dict[str, int] = {}
        """How many homes each feeder has."""
        self.no_load_v: tuple[float, float] | None = None
        self.resumed = self.unread_feeders = 0
        self._confidence, self._noticed_feeders = confidence, 0
        self._headrooms: list[Headroom] = []
        self._sampled_notices: dict[str, Notice] = {}
        self._parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._feeders_of_notice: dict[Notice, list[str]] = defaultdict(list)

    def add(self, outcome: Outcome) -> None:
        """Its label is the feeder's name, and the samples or else None for the study's own street."""
        feeder, samples = outcome.label
        self.resumed += outcome.resumed
        if outcome.error is not None:
            task = "headroom" if samples is None else f"samples {samples[0]} to {samples[-1]}"
            self._add_failure(feeder, task, outcome.error)
        elif samples is None:
            self._add_own_street(feeder, outcome.value)
        else:
            self._add_samples(feeder, samples, outcome.value)
        if samples is None:
            self._headrooms, self._sampled_notices = [], {}

    def add_unread_feeder(self, feeder: str, error: str) -> None:
        self.unread_feeders += 1
        self._add_failure(feeder, "reading", error)

    def _add_failure(self, feeder: str, task: str, error: str) -> None:
        self._add("failures", feeder, pd.DataFrame({"task": [task], "error": [error]}))

    def _add_own_street(self, feeder: str, answer: Mapping[str, Any]) -> None:
        self._noticed_feeders += 1
        volts = [*answer["no_load_v"], *(self.no_load_v or ())]
        self.no_load_v = min(volts), max(volts)
        notices = notices_from_json(answer)
        # Samples word one kind of notice in many ways, such as by naming homes, so the first stands for all.
        codes = {notice.code for notice in notices}
        for notice in (
            *notices,
            *(each for code, each in self._sampled_notices.items() if code not in codes),
        ):
            self._feeders_of_notice[notice].append(feeder)
        if not (count := len(self._headrooms)):
            return
        names, own = answer["households"], Headroom(*answer["headroom"])
        confident = confident_headroom(self._headrooms, self._confidence)
        table = {"household": names, "headroom_kw": own.kw, "confident_kw": confident.kw}
        for prefix, found in (("", own), ("confident_", confident)):
            table[f"{prefix}limit"] = found.limit
            table[f"{prefix}element"] = np.where(np.array(found.limit) == FUSE, names, found.element).tolist()
        table["confidence"] = 1 - holding_rank(count, self._confidence) / (count + 1)
        self._add("headroom", feeder, pd.DataFrame(table))

    def _add_samples(self, feeder: str, samples: range, answers: Sequence[Mapping[str, Any]]) -> None:
        homes = self.homes[feeder] = len(answers[0]["order"])
        self._headrooms += [Headroom(*answer["headroom"]) for answer in answers]
        for details in (details for answer in answers for details in answer["notices"]):
            self._sampled_notices.setdefault(details["code"], Notice.from_details(details))
        judged = [
            (case, sample, [Verdict(*row) for row in rows])
            for sample, answer in zip(samples, answers, strict=True)
            for case, rows in answer["verdicts"].items()
        ]
        rows = [(case, sample, *verdict) for case, sample, verdicts in judged for verdict in verdicts]
        tables = {
            "samples": pd.DataFrame(rows, columns=["case", "sample", *Verdict._fields]),
            "capacities": pd.DataFrame(
                {"case": case, "sample": sample, **capacity(verdicts)} for case, sample, verdicts in judged
            ),
        }
        if answers[0]["full_rating"]:
            tables["full_rating"] = pd.DataFrame(each["full_rating"] for each in answers).assign(
                sample=samples
            )
        for name, table in tables.items():
            self._add(name, feeder, table.assign(share=table["homes"] / homes))
        deployments = {
            "sample": np.repeat(samples, homes),
            "order": np.tile(np.arange(1, homes + 1), len(samples)),
            "household": [name for answer in answers for name in answer["order"]],
            "kw": np.ravel([answer["kw"] for answer in answers]),
        }
        self._add("deployments", feeder, pd.DataFrame(deployments))

    def table(self, name: str) -> pd.DataFrame:
        if not self._parts[name]:
            return empty_table(name)
        table = pd.concat(
            [part[[*_COLUMNS[name], "feeder"]] for part in self._parts[name]], ignore_index=True
        )
        # Feeders are read ahead of the answers, by as many tasks as there are workers.
        return table.sort_values("feeder", kind="stable", ignore_index=True) if name == "failures" else table

    def notices(self) -> list[Notice]:
        """The commonest first. Each says which feeders it is about, unless it is about all."""
        return [
            notice if len(feeders) == self._noticed_feeders else notice.about(name_some(feeders, 3))
            for notice, feeders in sorted(self._feeders_of_notice.items(), key=lambda item: -len(item[1]))
        ]

    def _add(self, name: str, feeder: str, table: pd.DataFrame) -> None:
        # A fleet has a million rows and few distinct words, so let the rows share them.
        for column in table.select_dtypes(object):
            table[column] = table[column].astype("category").astype(object)
        self._parts[name].append(table.assign(feeder=feeder))


def capacity(verdicts: Sequence[Verdict]) -> dict[str, Any]:
    """The last level before the first failure, whatever comes after it, and what that failure was."""
    first = next((number for number, verdict in enumerate(verdicts) if not verdict.passed), len(verdicts))
    last, failure = verdicts[first - 1], verdicts[min(first, len(verdicts) - 1)]
    return {
        "homes": last.homes if first else 0,
        "kw": last.kw if first else 0.0,
        "limit": failure.limit,
        "element": failure.element,
        "cause": failure.cause,
        "fails_with_none": first == 0,
        "passes_again": any(verdict.passed for verdict in verdicts[first:]),
    }
