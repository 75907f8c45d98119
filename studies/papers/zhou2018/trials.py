"""Run the community under one mechanism at a time, and score several such trials against each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import PrivateAttr

from cosim.arrays import Floats
from markets.bidding.quotes import price_moves, quote_for
from markets.dispatch.iterative import Iterative
from markets.trading_day import Bids, Dispatch, TradingDay
from studies.papers.harness import Cases
from studies.papers.samples import Sample, days_of
from studies.results.tables import CaseResults
from studies.runs.results import Results
from studies.simulation import indices

CONVENTIONAL = "Conventional"
SDR, MMR, BS = "SDR", "MMR", "Bill sharing"
PRICINGS = {SDR: "sdr", MMR: "mmr", BS: "bill-sharing"}
INDICES = (
    *("value_tapping", "participation", "equality", "economic"),
    *("energy_balance", "power_flatness", "self_sufficiency", "technical", "overall"),
)
QUICK_ROUNDS, _QUICK_SAMPLES = 60, 2
JULY_WEEKENDS = days_of(7)
FEWER = 4
"""How many days and seeds each variation of the base case has."""


class _Watched(Dispatch):
    """Iterative bidding that notes the community's cost and the largest move of a price after each round."""

    bidding: Iterative
    _rounds: dict[int, tuple[float, float]] = PrivateAttr(default_factory=dict)

    def plan(self, day: TradingDay) -> Bids:
        last = None
        for bids in self.bidding.rounds(day):
            readings = day.readings(bids.plans)
            quote = quote_for(day, readings)
            cost = readings.pooled_bill.sum() + sum(plan.private_cost for plan in bids.plans)
            self._rounds[bids.rounds] = float(cost), price_moves(last, quote).max() if last else np.nan
            last = quote
        return bids


@dataclass(frozen=True, eq=False)
class Trial:
    results: Results
    rounds: pd.DataFrame
    """By round: `cost` and `price_move`. Rounds that only repeat a cycle are left out."""

    @property
    def first_still_round(self) -> float:
        """Where the paper would stop: the first round in which no price moves by 0.1p. Infinite if none."""
        return float(min(self.rounds.index[self.rounds["price_move"] < 0.001], default=np.inf))


class Trials(Cases):
    def samples(self, days: Sequence[Sample] = JULY_WEEKENDS) -> Sequence[Sample]:
        return days[:_QUICK_SAMPLES] if self.harness.quick else days

    def trial(self, sample: Sample, changes: Mapping[str, Any], save_as: str | None = None) -> Trial:
        shorter = {"market.iterative.max_rounds": QUICK_ROUNDS} if self.harness.quick else {}
        study = self.study("community", {**sample.settings, **shorter, **changes})
        if (key := study.model_dump_json()) not in self.done:
            watched = _Watched(bidding=study.market.design().dispatch)
            results = self.run(study, save_as if sample.seed == 1 else None, dispatch=watched)
            rounds = pd.DataFrame.from_dict(watched._rounds, orient="index", columns=["cost", "price_move"])
            self.done[key] = Trial(results, rounds)
        return self.done[key]

    def compared(
        self, ways: Mapping[Any, Mapping[str, Any]], days: Sequence[Sample], save_as: str | None = None
    ) -> pd.DataFrame:
        """A row for each sample, and a column for each score of each way of running it."""
        rows = {}
        for sample in self.samples(days):
            trials = {
                name: self.trial(sample, changes, save_as and f"{save_as}-{name}".lower().replace(" ", "-"))
                for name, changes in ways.items()
            }
            rows[sample.seed] = score(trials).unstack()
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("seed").astype(float)

    def pricings(
        self,
        days: Sequence[Sample] = JULY_WEEKENDS,
        changes: Mapping[str, Any] | None = None,
        save_as: str | None = None,
    ) -> pd.DataFrame:
        ways = {name: {**(changes or {}), "market.pricing": pricing} for name, pricing in PRICINGS.items()}
        return self.compared(ways, days, save_as)


def community_kw(case: CaseResults, column: str = "net_kw") -> Floats:
    return case.schedules.groupby("time")[column].sum().to_numpy()


def score(trials: Mapping[str, Trial]) -> pd.DataFrame:
    """The nine indices of trials on the same homes and day, and of those homes without trading.

    Power flatness is measured against the peakiest of them all (eq. 25), which a single run cannot know.
    """
    first = next(iter(trials.values())).results
    cases = {name: trial.results["trading"] for name, trial in trials.items()}
    cases[CONVENTIONAL] = first["retail"]
    peakiest = max(indices.peak_to_average(community_kw(case)) for case in cases.values())
    rows = {}
    for name, case in cases.items():
        flatness = indices.power_flatness(community_kw(case), peakiest)
        six = case.summary["indices"] | {"power_flatness": flatness}
        nine = six | first.study.indices.weighted(six)
        rows[name] = {index: nine[index] for index in INDICES} | {
            "cost": case.summary["total_cost"],
            "first_still_round": trials[name].first_still_round if name in trials else np.nan,
        }
    return pd.DataFrame.from_dict(rows, orient="index")
