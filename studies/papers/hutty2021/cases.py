"""The paper's systems, seasons and penetrations (2.3), each run once and reduced to its metrics (2.4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from households.home import COMMUNITY_BATTERY, Home
from households.profiles.demand import TYPICAL_ANNUAL_KWH
from studies.measures.annual import annual_savings
from studies.papers.harness import Harness
from studies.runs.results import Results
from studies.simulation.scenario import prepare


class Setup(NamedTuple):
    """What one run needs, to give a system as its retail case and another as its trading case."""

    mode: str
    battery_kwh_a_home: float = 0.0


class Season(NamedTuple):
    start: str
    weight: float
    daily_kwh: float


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
    "summer": Season("2013-06-04", 0.25, 10.0),
    "autumn": Season("2013-09-22", 0.5, 10.0),
    "winter": Season("2013-11-23", 0.25, 13.7),
}
SHOWN = Shares(0.8, 0.4)
"""The penetrations of Fig. 5."""
MIDDLING, HIGHEST = Shares(0.4, 0.4), Shares(0.9, 0.9)
SAMPLE = (Shares(0.1, 0.2), Shares(0.2, 0.8), MIDDLING, Shares(0.6, 0.6), Shares(0.8, 0.1), HIGHEST)
"""Six of the 36, with each share of PV and of EVs once, so that their mean stands for the mean of all."""
QUICK_HOMES = 20
_ROOFS = {90.0: "PV facing east", 180.0: "PV facing south", 270.0: "PV facing west"}


@dataclass(frozen=True, eq=False)
class Findings:
    weeks: pd.DataFrame
    """By penetration, season and system: the columns of `metrics`, and a home's mean `saving` in the week."""
    years: pd.DataFrame
    """By penetration, system, grouping and type: the columns of `annual_savings`."""
    shown: Results
    """P2P_V2G in summer, at the penetrations of Fig. 5."""

    def summer(self, column: str) -> pd.DataFrame:
        """A row for each penetration, and a column for each system."""
        return self.weeks[column].xs("summer", level="season").unstack()[list(SYSTEMS)]

    def by_season(self, column: str) -> pd.DataFrame:
        """The mean over the penetrations that ran in every season, with a column for each system."""
        all_year = self.weeks[column].loc[list(self.years.index.unique("penetration"))]
        return all_year.groupby(["season", "system"]).mean().unstack().loc[list(SEASONS), list(SYSTEMS)]

    def by_type(self, grouping: str, column: str = "saving") -> pd.DataFrame:
        """A year of one home, as a mean over the penetrations that have its type, with a column for each system."""
        rows = self.years[column].xs(grouping, level="grouping")
        return rows.groupby(["type", "system"]).mean().unstack()[list(SYSTEMS)]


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
        "cost": summary["total_cost"] / int((names != COMMUNITY_BATTERY).sum()),
        "unconverged_days": summary["unconverged_market_days"],
    }


class Microgrid:
    """The bundled study's homes, in any season and with any devices."""

    def __init__(self, harness: Harness) -> None:
        self._harness = harness
        self._street = {"feeder.source": f"street-{QUICK_HOMES}"} if harness.quick else {}
        self._seasons: dict[str, dict[str, Any]] = {}
        for name, season in SEASONS.items():
            changes = self._street | {"time.start": season.start}
            scenario = prepare(harness.study("microgrid", changes | {"households.ev.share": 1.0}))
            daily_kwh = 24 * np.mean([home.demand_kw for home in scenario.homes])
            annual_kwh = scenario.study.households.annual_kwh or TYPICAL_ANNUAL_KWH
            scaled_kwh = round(annual_kwh * season.daily_kwh / daily_kwh)
            self._seasons[name] = changes | {"households.annual_kwh": scaled_kwh}
        self._drivers = {home.name: _driver(home, scenario.timeline.clock_hours) for home in scenario.homes}

    def changes(self, shares: Shares, season: str, setup: Setup) -> dict[str, Any]:
        return self._seasons[season] | {
            "households.pv.share": shares.pv,
            "households.ev.share": shares.ev,
            "households.ev.mode": setup.mode,
            "community_battery.kwh": setup.battery_kwh_a_home * len(self._drivers),
        }

    def runs(self, shares: Shares, seasons: Sequence[str]) -> dict[tuple[str, Setup], Results]:
        """The studies of Fig. 5's penetrations are saved under the name of their trading system."""
        names = {setup: system.lower() for system, (setup, case) in SYSTEMS.items() if case == "trading"}
        return {
            (season, setup): self._harness.run(
                "microgrid",
                self.changes(shares, season, setup),
                save_as=f"{names[setup]}-{season}" if shares == SHOWN else None,
            )
            for season, setup in self._harness.each(str(shares), list(product(seasons, names)))
        }

    def groupings(self, homes: pd.DataFrame) -> dict[str, dict[str, str] | None]:
        """The classes of Figs. 8 and 9, as `annual_savings` takes them."""
        homes = homes.set_index("household")
        return {
            "all": dict.fromkeys(homes.index, "all homes"),
            "devices": None,
            "drivers": {name: self._drivers[name] for name in homes.index[homes["ev_kwh"] > 0]},
            "roofs": homes["pv_azimuth_deg"].dropna().map(_ROOFS).to_dict(),
        }


def run_cases(harness: Harness) -> Findings:
    microgrid, weeks, years = Microgrid(harness), {}, {}
    all_year = (SHOWN,) if harness.quick else SAMPLE
    weights = [season.weight for season in SEASONS.values()]
    for shares in sorted({SHOWN, *all_year}):
        seasons = list(SEASONS) if shares in all_year else ["summer"]
        runs = microgrid.runs(shares, seasons)
        if shares == SHOWN:
            shown = runs["summer", Setup("v2g")]
        for season, (system, (setup, case)) in product(seasons, SYSTEMS.items()):
            weeks[str(shares), season, system] = week = metrics(runs[season, setup], case)
            week["saving"] = weeks[str(shares), season, BASELINE]["cost"] - week["cost"]
        if shares not in all_year:
            continue
        baseline = [runs[season, SYSTEMS[BASELINE][0]] for season in seasons]
        groupings = microgrid.groupings(baseline[0].households)
        for (system, (setup, case)), (grouping, groups) in product(SYSTEMS.items(), groupings.items()):
            years[str(shares), system, grouping] = annual_savings(
                [runs[season, setup] for season in seasons],
                weights,
                case=case,
                baseline=baseline,
                groups=groups,
            )
    return Findings(
        pd.DataFrame.from_dict(weeks, orient="index").rename_axis(["penetration", "season", "system"]),
        pd.concat(years, names=["penetration", "system", "grouping"]),
        shown,
    )


def _driver(home: Home, clock_hours: np.ndarray) -> str:
    """The paper's commuter drives to work on four mornings or more. Trips here have no purpose, so go by the hours."""
    is_away = home.stores["ev"].max_charge_kw[(clock_hours >= 10) & (clock_hours < 15)] == 0
    return "commuter" if is_away.reshape(7, -1).all(axis=1).sum() >= 4 else "non-commuter"
