"""The paper's systems, seasons and penetrations (2.3), each run once and reduced to its metrics (2.4)."""

from dataclasses import dataclass
from itertools import count, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from households.home import COMMUNITY_BATTERY, Home
from households.profiles.climate import synthetic_weather
from households.profiles.demand import TYPICAL_ANNUAL_KWH
from studies.papers.harness import Cases, once
from studies.runs.results import Results


class Setup(NamedTuple):
    """What one run needs, to give a system as its retail case and another as its trading case."""

    mode: str
    battery_kwh_a_home: float = 0.0


class Season(NamedTuple):
    start: str
    weight: float
    daily_kwh: float
    irradiance_w_m2: float


class Shares(NamedTuple):
    pv: float
    ev: float

    def __str__(self) -> str:
        return f"{self.pv:.0%} PV, {self.ev:.0%} EV"


BASELINE = "G_V1G"
SYSTEMS = {  # Table 4
    BASELINE: (Setup("v1g"), "retail"),
    "G_V2H": (Setup("v2h"), "retail"),
    "P2P_V1G": (Setup("v1g"), "trading"),
    "P2P_V2H": (Setup("v2h"), "trading"),
    "P2P_V2G": (Setup("v2g"), "trading"),
    "P2P_CES_100": (Setup("v1g", 2), "trading"),
    "P2P_CES_500": (Setup("v1g", 10), "trading"),
}
SEASONS = {  # Table 3
    "summer": Season("2013-06-04", 0.25, 10.0, 226.7),
    "autumn": Season("2013-09-22", 0.5, 10.0, 97.7),
    "winter": Season("2013-11-23", 0.25, 13.7, 26.3),
}
PENETRATIONS = [Shares(*pair) for pair in product((0.1, 0.2, 0.4, 0.6, 0.8, 0.9), repeat=2)]
SHOWN = Shares(0.8, 0.4)
"""The penetrations of Fig. 5."""
MIDDLING, HIGHEST = Shares(0.4, 0.4), Shares(0.9, 0.9)
SIX = [Shares(0.1, 0.2), Shares(0.2, 0.8), MIDDLING, Shares(0.6, 0.6), Shares(0.8, 0.1), HIGHEST]
"""Each share of PV and of EVs once, so that in an experiment their mean stands for that of all 36."""
QUICK_HOMES, SUMMER_SAMPLES = 20, 4
_WEEKS_A_YEAR = 52
_ROOFS = {90.0: "PV facing east", 180.0: "PV facing south", 270.0: "PV facing west"}
_DEVICES = {(True, True): "PV and EV", (True, False): "PV", (False, True): "EV", (False, False): "no devices"}


@dataclass(frozen=True, eq=False)
class Week:
    """One system in one week."""

    metrics: dict[str, float]
    homes: pd.DataFrame
    """By household: its `cost`, and its class in each of the groupings `all`, `devices`, `drivers` and `roofs`."""


def metrics(results: Results, case: str) -> dict[str, float]:
    """Eqs. 13 to 15, the peak at the transformer in either direction, and what lies behind them."""
    summary, names = results[case].summary, results.households["household"]
    return {
        "self_sufficiency": summary["indices"]["self_sufficiency"],
        "energy_balance": summary["indices"]["energy_balance"],
        "shared_kwh": summary["shared_kwh"],
        "peak_kw": max(summary["peak_import_kw"], summary["peak_export_kw"]),
        "import_kwh": summary["import_kwh"],
        "export_kwh": summary["export_kwh"],
        "pv_kwh": summary["pv_available_kwh"],
        "cost": summary["total_cost"] / int((names != COMMUNITY_BATTERY).sum()),
        "unconverged_days": summary["unconverged_market_days"],
    }


class Microgrid(Cases):
    """A sample of a season is the next seed whose week has the paper's irradiance. Each penetration has its own."""

    @property
    def penetrations(self) -> list[Shares]:
        return [SHOWN] if self.harness.quick else SIX if self.experiment else PENETRATIONS

    @once
    def seed(self, season: str, sample: int) -> int:
        timeline = self.study("microgrid", {"time.start": SEASONS[season].start}).time.timeline()

        def fits(seed: int) -> bool:
            irradiance_w_m2 = synthetic_weather(timeline, seed).global_horizontal_w_m2.mean()
            return bool(abs(irradiance_w_m2 / SEASONS[season].irradiance_w_m2 - 1) <= 0.05)

        return next(filter(fits, count(self.seed(season, sample - 1) + 1 if sample else 1)))

    @once
    def people(self, season: str, sample: int) -> tuple[dict[str, Any], dict[str, str]]:
        """The settings that give this week Table 3's demand, and each home's kind of driver."""
        changes: dict[str, Any] = {"seed": self.seed(season, sample), "time.start": SEASONS[season].start}
        if self.harness.quick:
            changes["feeder.source"] = f"street-{QUICK_HOMES}"
        scenario = self.harness.prepare(self.study("microgrid", changes | {"households.ev.share": 1.0}))
        daily_kwh = 24 * np.mean([home.demand_kw for home in scenario.homes])
        annual_kwh = scenario.study.households.annual_kwh or TYPICAL_ANNUAL_KWH
        changes["households.annual_kwh"] = round(annual_kwh * SEASONS[season].daily_kwh / daily_kwh)
        return changes, {home.name: _driver(home, scenario.timeline.clock_hours) for home in scenario.homes}

    def results(
        self, shares: Shares, season: str, sample: int, setup: Setup, save_as: str | None = None
    ) -> Results:
        changes, drivers = self.people(season, sample)
        devices = {
            "households.pv.share": shares.pv,
            "households.ev.share": shares.ev,
            "households.ev.mode": setup.mode,
            "community_battery.kwh": setup.battery_kwh_a_home * len(drivers),
        }
        return self.run(self.study("microgrid", changes | devices), save_as)

    def week(self, shares: Shares, season: str, system: str, later: int = 0) -> Week:
        """In the penetration's own sample of the season, or in a `later` one."""
        setup, case = SYSTEMS[system]
        return self._weeks(shares, season, setup, later)[case]

    def sample(self, shares: Shares, later: int = 0) -> int:
        return PENETRATIONS.index(shares) + later

    @once
    def _weeks(self, shares: Shares, season: str, setup: Setup, later: int) -> dict[str, Week]:
        """The studies of Fig. 5's penetrations are saved under the name of their trading system."""
        name = next(system for system, each in SYSTEMS.items() if each == (setup, "trading"))
        save_as = f"{name.lower()}-{season}" if shares == SHOWN and not later else None
        results = self.results(shares, season, self.sample(shares, later), setup, save_as)
        drivers = pd.Series(self.people(season, self.sample(shares, later))[1])
        homes = results.households.set_index("household").loc[drivers.index]
        has_pv, has_car = homes["pv_kw"] > 0, homes["ev_kwh"] > 0
        classes = pd.DataFrame(
            {
                "all": "all homes",
                "devices": [_DEVICES[owned] for owned in zip(has_pv, has_car, strict=True)],
                "drivers": drivers.where(has_car),
                "roofs": homes["pv_azimuth_deg"].map(_ROOFS),
            }
        )
        weeks = {}
        for case in ("retail", "trading"):
            costs = results[case].outcomes.set_index("household")["total_cost"]
            shared = costs.get(COMMUNITY_BATTERY, 0.0) / len(homes)
            weeks[case] = Week(metrics(results, case), classes.assign(cost=costs + shared))
        return weeks

    def figures(self, shares: Shares, season: str, system: str, later: int = 0) -> dict[str, float]:
        """`metrics`, and the mean home's `saving` in the week."""
        own, baseline = (self.week(shares, season, each, later).metrics for each in (system, BASELINE))
        return own | {"saving": baseline["cost"] - own["cost"]}

    def summers(self, shares: Shares, column: str, *systems: str) -> pd.DataFrame:
        """A row for each of several summer samples, and a column for each system."""
        samples = range(1 if self.harness.quick else SUMMER_SAMPLES)
        return pd.DataFrame(
            {
                system: [self.figures(shares, "summer", system, n)[column] for n in samples]
                for system in systems
            }
        )

    def across(self, season: str, column: str, *systems: str) -> pd.DataFrame:
        """A row for each penetration, and a column for each system."""
        return pd.DataFrame(
            {
                system: {str(each): self.figures(each, season, system)[column] for each in self.penetrations}
                for system in systems
            }
        )

    @once
    def years(self, grouping: str, system: str) -> pd.Series:
        """A home's yearly saving by penetration and class, where that class has homes in all three weeks."""

        def weekly(shares: Shares, season: str) -> pd.Series:
            own, baseline = (self.week(shares, season, each).homes for each in (system, BASELINE))
            return (baseline["cost"] - own["cost"]).groupby(own[grouping]).mean()

        years = {
            str(shares): sum(weekly(shares, name) * season.weight for name, season in SEASONS.items())
            for shares in self.penetrations
        }
        return _WEEKS_A_YEAR * pd.concat(years, names=["penetration", "type"]).dropna()

    def by_type(self, grouping: str, *systems: str) -> pd.DataFrame:
        """`years` as a mean over the penetrations, with a column for each system."""
        return pd.DataFrame(
            {system: self.years(grouping, system).groupby("type").mean() for system in systems}
        )


def _driver(home: Home, clock_hours: np.ndarray) -> str:
    """The paper's commuter drives to work on four mornings or more. Trips here have no purpose, so go by the hours."""
    is_away = home.stores["ev"].max_charge_kw[(clock_hours >= 10) & (clock_hours < 15)] == 0
    return "commuter" if is_away.reshape(7, -1).all(axis=1).sum() >= 4 else "non-commuter"
