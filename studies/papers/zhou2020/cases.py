"""Run the six cases of Table 2, each in the three scenarios of Table 3."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from studies.papers.harness import Harness
from studies.results.tables import CaseResults
from studies.runs.results import Results

RETAIL, AUCTION, SERVICE = "retail", "auction", "auction and service"
LIMIT_KW = 50.0


@dataclass(frozen=True, eq=False)
class Trial:
    """One community, run without and with its service."""

    without: Results
    selling: Results

    @property
    def scenarios(self) -> dict[str, CaseResults]:
        return {
            RETAIL: self.without["retail"],
            AUCTION: self.without["trading"],
            SERVICE: self.selling["trading"],
        }

    @property
    def revenues(self) -> pd.DataFrame:
        """A row for each home, and a column for each scenario."""
        return pd.DataFrame(
            {
                name: -case.outcomes.set_index("household")["total_cost"]
                for name, case in self.scenarios.items()
            }
        )

    @property
    def provision_kw(self) -> pd.DataFrame:
        """A row for each step of the service, and a column for each home that bid."""
        bids = self.selling["trading"].services
        return bids.pivot(index="time", columns="household", values="delivered_kw").fillna(0.0)

    @property
    def totals(self) -> dict[str, float]:
        return {**self.revenues.sum(), "provided_kwh": self.selling["trading"].summary["services_kwh"]}


@dataclass(frozen=True, eq=False)
class Cases:
    turn_up: Trial
    turn_down: Trial
    limited: Trial
    sweeps: dict[str, dict[int, Trial]]
    """Cases 4 to 6 as "price", "ev" and "pv", each by its percentage."""

    @property
    def trials(self) -> dict[str, Trial]:
        first = {
            "1: turn-up": self.turn_up,
            "2: turn-down": self.turn_down,
            "3: limited turn-up": self.limited,
        }
        labels = {"price": "4: price at", "ev": "5: EV share", "pv": "6: PV share"}
        return first | {
            f"{labels[name]} {percent} %": trial
            for name, sweep in self.sweeps.items()
            for percent, trial in sweep.items()
        }

    def sweep(self, name: str) -> pd.DataFrame:
        return _totals(self.sweeps[name])

    def table(self) -> pd.DataFrame:
        return _totals(self.trials).rename_axis("case").reset_index()


def _totals(trials: dict[Any, Trial]) -> pd.DataFrame:
    return pd.DataFrame.from_dict({key: trial.totals for key, trial in trials.items()}, orient="index")


def run_cases(harness: Harness) -> Cases:
    without = harness.run("community", {"services": {}}, save_as="auction")

    def offered(overrides: dict[str, Any], save_as: str | None = None) -> Trial:
        return Trial(without, harness.run("community", overrides, save_as=save_as))

    base = offered({}, "case-1")
    service = base.selling.study.model_dump(mode="json", exclude_none=True)["services"]["turn_up"]

    def priced(percent: int) -> Trial:
        return (
            base if percent == 100 else offered({"services.turn_up.price": service["price"] * percent / 100})
        )

    def equipped(device: str, percent: int) -> Trial:
        if percent == 50:
            return base
        share = {f"households.{device}.share": percent / 100}
        return Trial(harness.run("community", share | {"services": {}}), harness.run("community", share))

    prices = (10, 60, 70, 100, 150) if harness.quick else range(10, 151, 10)
    shares = (10, 50, 100) if harness.quick else range(10, 101, 10)
    sweeps = {"price": {percent: priced(percent) for percent in harness.each("service prices", prices)}}
    for device in ("ev", "pv"):
        sweeps[device] = {
            percent: equipped(device, percent) for percent in harness.each(f"{device.upper()} shares", shares)
        }
    return Cases(
        base,
        offered({"services": {"turn_down": service}}, "case-2"),
        offered({"services.turn_up.kw": LIMIT_KW}, "case-3"),
        sweeps,
    )
