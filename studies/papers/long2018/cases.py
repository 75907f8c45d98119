"""Long's cases, each run once and reduced to the figures that the claims need."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from studies.measures.compensation import compensation_savings
from studies.measures.sharing import sharing_metrics
from studies.papers.harness import Harness

USABLE_SHARE = 0.6
BASE_KWH = 4
BASE_PROSUMERS = 0.4
METRICS = ("self_consumption", "self_sufficiency", "cost_per_home")
COMPENSATING_PRICES = np.linspace(0, 0.1, 21).round(3)


@dataclass(frozen=True)
class Season:
    name: str
    start: str
    weight: float


SUMMER = Season("summer", "2013-07-10", 0.25)
SPRING = Season("spring", "2013-04-10", 0.5)
WINTER = Season("winter", "2013-01-10", 0.25)


@dataclass(frozen=True)
class Variant:
    battery_kwh: int = BASE_KWH
    trading_share: float = 1.0
    prosumers: float = BASE_PROSUMERS


@dataclass(frozen=True, eq=False)
class Year:
    """The seasons weighted together. Costs and energies are for a year."""

    metrics: pd.DataFrame
    """By case: `METRICS`."""
    homes: pd.DataFrame
    """By household: `is_prosumer, retail_cost, export_kwh`."""
    savings: pd.DataFrame
    """By compensating price and household."""

    def gain(self, metric: str) -> float:
        return float(self.metrics.loc["trading", metric] - self.metrics.loc["retail", metric])

    @property
    def cost_cut(self) -> float:
        return -self.gain("cost_per_home") / float(self.metrics.loc["retail", "cost_per_home"])

    @property
    def willingness(self) -> pd.Series:
        """Eq. 38, by compensating price."""
        return (self.savings.loc[:, self.homes["is_prosumer"]] > 0).mean(axis=1)


class Cases:
    def __init__(self, harness: Harness) -> None:
        self._harness = harness
        self.seasons = (SPRING,) if harness.quick else (SUMMER, SPRING, WINTER)
        self._runs: dict[tuple[Season, Variant], Year] = {}

    def year(self, variant: Variant) -> Year:
        weights = np.array([season.weight for season in self.seasons])
        runs = [self._season(season, variant) for season in self.seasons]

        def mean(tables: list[pd.DataFrame]) -> pd.DataFrame:
            return sum(table * weight for table, weight in zip(tables, weights / weights.sum(), strict=True))

        homes = mean([run.homes for run in runs]).astype({"is_prosumer": bool})
        return Year(mean([run.metrics for run in runs]), homes, mean([run.savings for run in runs]))

    def control_cycle(self, minutes: int) -> pd.DataFrame:
        """The metrics of a summer day in one-minute steps."""
        changes = {
            "time.start": SUMMER.start,
            "time.days": 1,
            "time.step_minutes": 1,
            "feeder.source": "street-10" if self._harness.quick else "street-100",
            "market.two-stage.cycle_minutes": minutes,
        }
        return sharing_metrics(self._harness.run("community", changes, save_as=f"cycle-{minutes}"))

    def _season(self, season: Season, variant: Variant) -> Year:
        """A year of this season."""
        if (season, variant) not in self._runs:
            name = season.name if variant == Variant() else None
            results = self._harness.run("community", self._changes(season, variant), save_as=name)
            to_year, retail = 365 / results.study.time.days, results["retail"].outcomes.set_index("household")
            metrics = sharing_metrics(results)[list(METRICS)] * [1, 1, to_year]
            homes = to_year * retail[["total_cost", "export_kwh"]].rename(
                columns={"total_cost": "retail_cost"}
            )
            homes["is_prosumer"] = retail["pv_available_kwh"] > 0
            savings = to_year * compensation_savings(results, COMPENSATING_PRICES)
            self._runs[season, variant] = Year(metrics, homes, savings)
        return self._runs[season, variant]

    def _changes(self, season: Season, variant: Variant) -> Mapping[str, Any]:
        changes: dict[str, Any] = {
            "time.start": season.start,
            "households.trading_share": variant.trading_share,
            "households.pv.share": variant.prosumers,
            "households.battery.share": variant.prosumers if variant.battery_kwh else 0.0,
        }
        if self._harness.quick:
            changes["time.days"] = 4
        if variant.battery_kwh:
            changes["households.battery.kwh"] = USABLE_SHARE * variant.battery_kwh
            changes["households.battery.kw"] = float(variant.battery_kwh)
        return changes
