"""Run the community under one mechanism at a time, and score several such trials against each other."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import PrivateAttr

from cosim.arrays import Floats
from markets.dispatch.iterative import Iterative
from markets.trading_day import Bids, Dispatch, TradingDay
from studies.papers.harness import Harness
from studies.results.tables import CaseResults
from studies.runs.results import Results
from studies.simulation import indices

CONVENTIONAL = "Conventional"
QUICK_ROUNDS = 60
INDICES = (
    *("value_tapping", "participation", "equality", "economic"),
    *("energy_balance", "power_flatness", "self_sufficiency", "technical", "overall"),
)


class _Watched(Dispatch):
    """Iterative bidding that notes the community's cost after each round."""

    bidding: Iterative
    _costs: dict[int, float] = PrivateAttr(default_factory=dict)

    def plan(self, day: TradingDay) -> Bids:
        for bids in self.bidding.rounds(day):
            private_cost = sum(plan.private_cost for plan in bids.plans)
            cost = day.readings(bids.plans).pooled_bill.sum() + private_cost
            self._costs[bids.rounds] = float(cost)
        return bids


@dataclass(frozen=True, eq=False)
class Trial:
    results: Results
    cost_by_round: pd.Series
    """NaN for rounds that only repeat a cycle."""


class Trials:
    """Each variant of the bundled study is run once, however many comparisons it is in."""

    def __init__(self, harness: Harness) -> None:
        self._harness = harness
        self._done: dict[str, Trial] = {}

    def run(self, overrides: Mapping[str, Any], save_as: str | None = None) -> Trial:
        shorter = {"market.iterative.max_rounds": QUICK_ROUNDS} if self._harness.quick else {}
        study = self._harness.study("community", {**shorter, **overrides})
        if (key := study.model_dump_json()) not in self._done:
            watched = _Watched(bidding=study.market.design().dispatch)  # type: ignore[arg-type]
            results = self._harness.run(study, save_as=save_as, dispatch=watched)
            costs = pd.Series(watched._costs).reindex(range(1, max(watched._costs) + 1))
            self._done[key] = Trial(results, costs)
        return self._done[key]


def community_kw(case: CaseResults, column: str = "net_kw") -> Floats:
    return case.schedules.groupby("time")[column].sum().to_numpy()


def score(trials: Mapping[str, Trial]) -> pd.DataFrame:
    """The nine indices of trials on the same homes and day, and of those homes without trading.

    Power flatness is measured against the peakiest of them all (eq. 25), which a single run cannot know.
    """
    first = next(iter(trials.values())).results
    cases = {name: trial.results["trading"] for name, trial in trials.items()} | {
        CONVENTIONAL: first["retail"]
    }
    peakiest = max(indices.peak_to_average(community_kw(case)) for case in cases.values())
    rows = {}
    for name, case in cases.items():
        six = case.summary["indices"] | {
            "power_flatness": indices.power_flatness(community_kw(case), peakiest)
        }
        nine = six | first.study.indices.weighted(six)
        rows[name] = {index: nine[index] for index in INDICES} | {
            "cost": case.summary["total_cost"],
            "rounds": int(case.rounds["bidding_rounds"].max()),
            "converged": bool(np.all(case.rounds["market_converged"])),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")
