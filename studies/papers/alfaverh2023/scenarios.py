"""One Monte Carlo scenario of 100 homes, reduced to the figures that the claims need."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from studies.measures.sharing import by_home
from studies.papers.harness import Harness
from studies.runs.results import Results
from studies.runs.settling import settle

PRICINGS = ("alpha-beta", "sdr", "mmr", "bill-sharing")


@dataclass(frozen=True, eq=False)
class Scenario:
    homes: pd.DataFrame
    """A row for each home: its type, energies and retail cost, and its saving under each of `PRICINGS`, for a day."""
    steps: pd.DataFrame
    """A row for each step: power bought from and sold to the retailer in each case, and the prices."""
    coordinator_income: float
    """For a day."""


def run_scenario(harness: Harness, seed: int) -> Scenario:
    study = harness.study("community", {"seed": seed})
    results = harness.run(study, save_as="community" if seed == 1 else None)
    # Unmanaged homes have no working battery, and their cars charge on arrival.
    types = [kind.model_dump(exclude={"battery"}, exclude_none=True) for kind in study.households.types]
    unmanaged = harness.run(study, {"households.types": types, "households.ev.mode": "dumb"})
    trading, days = results["trading"], study.time.days

    homes = trading.outcomes.set_index("household")
    break_even = homes["trading_saving"] + homes["bill"]
    retail = results["retail"].outcomes.set_index("household")
    table = retail[["total_cost", "export_kwh", "pv_available_kwh"]].rename(
        columns={"total_cost": "retail_cost"}
    )
    # Home managers do not answer local prices, so one set of schedules serves every pricing.
    for pricing in PRICINGS:
        bills = settle(trading.schedules, pricing, study.tariff.import_price, study.tariff.export_price).bills
        table[pricing] = break_even - bills.set_index("household")["bill"]
    table = (table / days).join(results.households.set_index("household")["household_type"])

    steps = trading.coordinator.set_index("time")[["local_buy", "local_sell"]]
    steps[["import_price", "export_price"]] = results["retail"].prices[["buy", "sell"]].to_numpy()
    for case, net_kw in (
        ("unmanaged", _net_kw(unmanaged, "retail")),
        ("managed", _net_kw(results, "retail")),
        ("trading", _net_kw(results, "trading").sum(axis=1, keepdims=True)),
    ):
        steps[f"{case}_import_kw"] = np.maximum(net_kw, 0).sum(axis=1)
        steps[f"{case}_export_kw"] = np.maximum(-net_kw, 0).sum(axis=1)
    return Scenario(
        table.reset_index().assign(seed=seed), steps, trading.summary["coordinator_surplus"] / days
    )


def _net_kw(results: Results, case: str) -> np.ndarray:
    return by_home(results[case].schedules, "net_kw", results.households["household"])
