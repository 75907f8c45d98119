"""One case under way. It can stop after any day, and carry on from its state and its power so far."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import islice
from math import inf
from time import monotonic
from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.columns import stacked
from cosim.notices import Notices, notices_as_json, notices_from_json
from studies.simulation.accounts import Accounts
from studies.simulation.case_log import CaseLog
from studies.simulation.cases import CASES, Case, simulate
from studies.simulation.scenario import Scenario


class CaseRun:
    """An optimum has only accounts, since nothing but its cost is used."""

    def __init__(self, scenario: Scenario, case: Case) -> None:
        self.scenario, self.case = scenario, case
        self.accounts, self.notices = Accounts(scenario), Notices()
        self.log = CaseLog(scenario, case.operator is not None) if case.name in CASES else None
        self.days_done = 0
        self._stored_kwh: Floats | None = None

    @property
    def is_finished(self) -> bool:
        return self.days_done == len(self.scenario.timeline.days)

    def advance(self, days: int, tell: Callable[[int], None], most_s: float = inf) -> dict[str, pd.DataFrame]:
        """Run this many more days, or fewer once `most_s` has passed, and return their tables.

        `tell` is given the number of days done.
        """
        tables, until = defaultdict(list), monotonic() + most_s
        ahead = simulate(self.scenario, self.case, first_day=self.days_done, stored_kwh=self._stored_kwh)
        for day in islice(ahead, days):
            self.accounts.add(day)
            self.notices.add(*day.notices)
            for name, table in (self.log.add(self.days_done, day) if self.log else {}).items():
                tables[name].append(table)
            self.days_done, self._stored_kwh = self.days_done + 1, day.stored_kwh
            tell(self.days_done)
            if monotonic() > until:
                break
        return {name: pd.DataFrame(stacked(parts), copy=False) for name, parts in tables.items()}

    def state(self) -> dict[str, Any]:
        accounts = {name: getattr(self.accounts, name) for name in self.accounts.RUNNING_TOTALS}
        state = {"days_done": self.days_done, "stored_kwh": self._stored_kwh, "accounts": accounts}
        return _packed(state | {"tally": self.log and vars(self.log.tally)}) | notices_as_json(self.notices)

    def power_since(self, first_day: int) -> pd.DataFrame:
        """The community's power by step. It grows with the days, so it is kept apart from `state`."""
        days = self.scenario.timeline.days
        steps = slice(days[first_day].start, days[self.days_done - 1].stop)
        return pd.DataFrame({name: getattr(self.accounts, name)[steps] for name in self.accounts.BY_STEP})

    def restore(self, saved: Mapping[str, Any], power: pd.DataFrame) -> None:
        state = _unpacked(saved)
        self.days_done, self._stored_kwh = state["days_done"], state["stored_kwh"]
        self.notices = Notices(notices_from_json(saved))
        vars(self.accounts).update(state["accounts"])
        for name in self.accounts.BY_STEP:
            getattr(self.accounts, name)[: len(power)] = power[name]
        if self.log:
            vars(self.log.tally).update(state["tally"])


def _packed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _packed(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return {"__array__": value.tolist()}
    return value.item() if isinstance(value, np.generic) else value


def _unpacked(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    if "__array__" in value:
        return np.array(value["__array__"])
    return {key: _unpacked(item) for key, item in value.items()}
