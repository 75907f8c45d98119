"""Turn the tasks' answers into tables, as they arrive."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cosim.notices import name_some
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
    "headroom": ("household", "headroom_kw", "limit", "element"),
    "failures": ("task", "error"),
}
TABLES = tuple(_COLUMNS)


class Gathered:
    def __init__(self) -> None:
        self.homes: dict[str, Sequence[str]] = {}
        """The households of each feeder that could be read."""
        self.resumed = self.unread_feeders = 0
        self._parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._feeders_of_notice: dict[str, list[str]] = defaultdict(list)

    def add(self, outcome: Outcome) -> None:
        """Its label is the feeder's name, and the samples or else None for the headroom."""
        feeder, samples = outcome.label
        self.resumed += outcome.resumed
        if outcome.error is not None:
            task = "headroom" if samples is None else f"samples {samples[0]} to {samples[-1]}"
            self._add_failure(feeder, task, outcome.error)
        elif samples is None:
            self._add_headroom(feeder, outcome.value)
        else:
            self._add_samples(feeder, samples, outcome.value)

    def add_unread_feeder(self, feeder: str, error: str) -> None:
        self.unread_feeders += 1
        self._add_failure(feeder, "reading", error)

    def _add_failure(self, feeder: str, task: str, error: str) -> None:
        self._add("failures", feeder, pd.DataFrame({"task": [task], "error": [error]}))

    def _add_headroom(self, feeder: str, answer: Mapping[str, Any]) -> None:
        self._add("headroom", feeder, pd.DataFrame(answer["headroom"]))
        for notice in answer["notices"]:
            self._feeders_of_notice[notice].append(feeder)

    def _add_samples(self, feeder: str, samples: range, answers: Sequence[Mapping[str, Any]]) -> None:
        names = np.array(self.homes[feeder], object)
        ladders = [
            (case, sample, [Verdict(*row) for row in rows])
            for sample, answer in zip(samples, answers, strict=True)
            for case, rows in answer["verdicts"].items()
        ]
        rows = [(case, sample, *verdict) for case, sample, verdicts in ladders for verdict in verdicts]
        levels = pd.DataFrame(rows, columns=["case", "sample", *Verdict._fields])
        capacities = pd.DataFrame(
            {"case": case, "sample": sample, **capacity(verdicts)} for case, sample, verdicts in ladders
        )
        for name, table in (("samples", levels), ("capacities", capacities)):
            self._add(name, feeder, table.assign(share=table["homes"] / len(names)))
        deployments = {
            "sample": np.repeat(samples, len(names)),
            "order": np.tile(np.arange(1, len(names) + 1), len(samples)),
            "household": names[np.ravel([answer["order"] for answer in answers])],
            "kw": np.ravel([answer["kw"] for answer in answers]),
        }
        self._add("deployments", feeder, pd.DataFrame(deployments))

    def table(self, name: str) -> pd.DataFrame:
        columns = [*_COLUMNS[name], "feeder"]
        if not self._parts[name]:
            return pd.DataFrame(columns=columns)
        table = pd.concat([part[columns] for part in self._parts[name]], ignore_index=True)
        # Feeders are read ahead of the answers, by as many tasks as there are workers.
        return table.sort_values("feeder", kind="stable", ignore_index=True) if name == "failures" else table

    def notices(self) -> list[str]:
        """The commonest first. Each says which feeders it is about, unless it is about all."""
        return [
            text if len(feeders) == len(self.homes) else f"{name_some(feeders, 3)}: {text}"
            for text, feeders in sorted(self._feeders_of_notice.items(), key=lambda item: -len(item[1]))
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
