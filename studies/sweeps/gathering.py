"""Gather the outcomes of a sweep into one tidy table and one list of notices."""

from collections import Counter
from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from cosim.notices import Notice, notices_from_json
from studies.execution import Outcome
from studies.simulation.cases import CASES
from studies.sweeps.values import describe

Varied = Mapping[str, Sequence[Any]]

_VERDICTS = ("within_limits", "converged")
_COUNTS = ("_steps", "_days")


class Gathered:
    def __init__(self, varied: Varied, errors: dict[int, str]) -> None:
        self.varied, self.errors, self.resumed = varied, errors, 0
        # Rows share their column names, which would otherwise take most of the memory.
        self._rows: dict[tuple[str, ...], list[tuple[Any, ...]]] = {}
        self._counts: Counter[Notice] = Counter()
        self._first_seen: dict[Notice, int] = {}

    def add(self, outcome: Outcome) -> None:
        if outcome.error is not None:
            self.errors[outcome.label] = outcome.error
            return
        self.resumed += outcome.resumed
        for case, figures in outcome.value["cases"].items():
            self._rows.setdefault(tuple(figures), []).append((outcome.label + 1, case, *figures.values()))
        for notice in notices_from_json(outcome.value):
            self._counts[notice] += 1
            self._first_seen.setdefault(notice, outcome.label)

    def table(self) -> pd.DataFrame:
        parts = [
            pd.DataFrame(rows, columns=["combination", "case", *names]) for names, rows in self._rows.items()
        ]
        if self.errors:
            parts.append(
                pd.DataFrame({"combination": np.add(list(self.errors), 1), "error": self.errors.values()})
            )
        rows = pd.concat(parts)
        place = rows.reindex(columns=["case"])["case"].map({case: place for place, case in enumerate(CASES)})
        return tidy(rows.iloc[np.lexsort((place.to_numpy(float), rows["combination"]))], self.varied)

    def notices(self) -> tuple[str, ...]:
        """Each notice once, and where it arose unless that was everywhere."""
        ran = prod(map(len, self.varied.values())) - len(self.errors)
        everywhere = [notice for notice, count in self._counts.items() if count == ran]
        in_some = [
            notice.about(
                f"With {describe(labels_of(self._first_seen[notice], self.varied))}"
                + f", and in {count - 1:,} more" * (count > 1)
            )
            for notice, count in self._counts.items()
            if count < ran
        ]
        return (*everywhere, *in_some)


def labels_of(number: int, varied: Varied) -> dict[str, Any]:
    """The values of a combination, counted from 0."""
    places = np.unravel_index(number, [len(values) for values in varied.values()])
    return {key: values[int(place)] for (key, values), place in zip(varied.items(), places, strict=True)}


def tidy(rows: pd.DataFrame, varied: Varied) -> pd.DataFrame:
    """The varied keys, the case, the figures, the error and the combination, with types that can hold a gap."""
    fixed = {"case", "error", "combination", *varied}
    figures = list(dict.fromkeys([_VERDICTS[0], *(name for name in rows if name not in fixed)]))
    table = rows.reindex(columns=["case", *figures, "error", "combination"]).reset_index(drop=True)
    for name in ("case", "error"):
        table[name] = table[name].astype(object).where(table[name].notna(), "")
    for name in figures:
        # A failed row's verdict must not be NaN, which Python takes as true.
        if name in _VERDICTS:
            table[name] = table[name].astype("boolean")
        elif name.endswith(_COUNTS):
            table[name] = table[name].astype("Int64")
    keys = pd.DataFrame([labels_of(number - 1, varied) for number in table["combination"]])
    return pd.concat([keys, table], axis=1)
