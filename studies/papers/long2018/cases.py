"""Long's cases, each run once and reduced to the figures that the claims need."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from studies.measures.compensation import compensation_savings
from studies.measures.sharing import sharing_metrics
from studies.papers.harness import Cases, once
from studies.runs.results import Results

USABLE_SHARE = 0.6
BASE_KWH = 4
BASE_PROSUMERS = 0.4
CYCLE_MINUTES = (1, 5, 15)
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
    """By case: `METRICS`, and the community's `pv_kwh` and `load_kwh`."""
    homes: pd.DataFrame
    """By household: `is_prosumer, retail_cost`."""
    savings: pd.DataFrame
    """By compensating price and household."""

    @property
    def willingness(self) -> pd.Series:
        """Eq. 38, by compensating price."""
        return (self.savings.loc[:, self.homes["is_prosumer"]] > 0).mean(axis=1)


class Community(Cases):
    @property
    def seasons(self) -> tuple[Season, ...]:
        return (SPRING,) if self.harness.quick else (SUMMER, SPRING, WINTER)

    @property
    def seeds(self) -> range:
        return range(1, 2 if self.harness.quick else 4)

    @once
    def years(self, variant: Variant) -> list[Year]:
        """One for each seed, which has its own homes and weather."""
        weights = [season.weight for season in self.seasons]
        return [
            _mean([self._season(seed, season, variant) for season in self.seasons], weights)
            for seed in self.seeds
        ]

    def metrics(self, variant: Variant) -> pd.DataFrame:
        """By case: the mean of `METRICS` over the seeds."""
        return sum(year.metrics for year in self.years(variant)) / len(self.seeds)

    def gain(self, variant: Variant) -> pd.Series:
        """What sharing adds to each of `METRICS`."""
        return self.metrics(variant).loc["trading"] - self.metrics(variant).loc["retail"]

    @once
    def control_cycles(self) -> pd.DataFrame:
        """By sample and cycle in minutes: `METRICS` for a day in one-minute steps."""
        rows = {}
        for sample, (season, _) in enumerate(product(self.seasons, self.seeds)):
            for minutes in CYCLE_MINUTES:
                changes = self._day(season, sample + 1) | {"market.two-stage.cycle_minutes": minutes}
                changes |= {"feeder.source": "street-10"} if self.harness.quick else {}
                results = self.run(self.study("community", changes), None if sample else f"cycle-{minutes}")
                rows[sample, minutes] = sharing_metrics(results).loc["trading", list(METRICS)]
        return pd.DataFrame(rows).T.rename_axis(["sample", "cycle_minutes"])

    @once
    def three_homes(self) -> list[Results]:
        """Case 1: a day of three homes that all have PV and a battery, four times in each season."""
        three = {"feeder.source": "street-3", "households.pv.share": 1.0, "households.battery.share": 1.0}
        return [
            self.run(
                self.study("community", self._day(season, seed) | three), "three-homes" if seed == 1 else None
            )
            for seed, season in enumerate(self.seasons * 4, start=1)
        ]

    def _day(self, season: Season, seed: int) -> dict[str, Any]:
        return {"seed": seed, "time.start": season.start, "time.days": 1, "time.step_minutes": 1}

    def _season(self, seed: int, season: Season, variant: Variant) -> Year:
        """A year of this season."""
        study = self.study("community", {"seed": seed, **self._changes(season, variant)})
        results = self.run(study, season.name if (seed, variant) == (1, Variant()) else None)
        to_year, retail = 365 / study.time.days, results["retail"].outcomes.set_index("household")
        metrics = sharing_metrics(results)[[*METRICS, "pv_kwh", "load_kwh"]] * [1, 1, *[to_year] * 3]
        homes = pd.DataFrame(
            {"is_prosumer": retail["pv_available_kwh"] > 0, "retail_cost": to_year * retail["total_cost"]}
        )
        return Year(metrics, homes, to_year * compensation_savings(results, COMPENSATING_PRICES))

    def _changes(self, season: Season, variant: Variant) -> Mapping[str, Any]:
        changes: dict[str, Any] = {
            "time.start": season.start,
            "households.trading_share": variant.trading_share,
            "households.pv.share": variant.prosumers,
            "households.battery.share": variant.prosumers if variant.battery_kwh else 0.0,
        }
        if self.harness.quick:
            changes["time.days"] = 4
        if variant.battery_kwh:
            changes["households.battery.kwh"] = USABLE_SHARE * variant.battery_kwh
            changes["households.battery.kw"] = float(variant.battery_kwh)
        return changes


def _mean(years: list[Year], weights: list[float]) -> Year:
    def mean(tables: list[pd.DataFrame]) -> pd.DataFrame:
        return sum(table * weight / sum(weights) for table, weight in zip(tables, weights, strict=True))

    homes = mean([year.homes for year in years]).astype({"is_prosumer": bool})
    return Year(mean([year.metrics for year in years]), homes, mean([year.savings for year in years]))
