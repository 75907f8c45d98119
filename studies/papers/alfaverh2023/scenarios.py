"""Monte Carlo scenarios of 100 homes, reduced to the figures that the claims need."""

from typing import Any

import numpy as np
import pandas as pd

from studies.config.study_file import load_study
from studies.measures.sharing import by_home
from studies.papers.alfaverh2023.sizes import sampled_types
from studies.papers.claims import Experiment
from studies.papers.harness import Cases, once
from studies.runs.results import Results

PRICINGS = ("alpha-beta", "sdr", "mmr", "bill-sharing")
RETAIL_PRICES = Experiment(
    "managers that follow the retailer's prices, and not local ones", {"market.rules.local_prices": False}
)
NO_CAR_SALES = Experiment("cars that supply their homes but never sell", {"households.ev.mode": "v2h"})
CARS_AT_HOME = Experiment("one car in five left at home all day", {"households.ev.unused_share": 0.2})


class Scenarios(Cases):
    @property
    def seeds(self) -> range:
        return range(1, 3 if self.harness.quick else 13)

    def homes(self, *pricings: str) -> pd.DataFrame:
        """By seed and household, for a day: type, energies, retail cost, and the saving under each pricing."""
        tables = [
            self._run(seed, PRICINGS[0])[0].assign(
                **{name: self._run(seed, name)[0]["saving"] for name in pricings}
            )
            for seed in self.seeds
        ]
        return pd.concat(tables, keys=self.seeds, names=["seed"]).drop(columns="saving")

    def coordinator_incomes(self) -> pd.Series:
        """By seed, for a day."""
        return pd.Series({seed: self._run(seed, PRICINGS[0])[2] for seed in self.seeds})

    @once
    def steps(self, seed: int) -> pd.DataFrame:
        """A row for each step: the prices, and power bought from and sold to the retailer in each case."""
        # Unmanaged homes have no working battery, and their cars charge on arrival.
        types = [{key: kind[key] for key in kind if key != "battery"} for kind in self._types(seed)]
        study = self.study("community", {"seed": seed, "households.types": types})
        unmanaged = self.run(load_study(study, {"households.ev.mode": "dumb"}))
        return self._run(seed, PRICINGS[0])[1].assign(**_exchange("unmanaged", _net_kw(unmanaged, "retail")))

    def _types(self, seed: int) -> list[dict[str, Any]]:
        return sampled_types(self.study("community", {}).households.types, seed)

    @once
    def _run(self, seed: int, pricing: str) -> tuple[pd.DataFrame, pd.DataFrame, float]:
        changes = {"seed": seed, "households.types": self._types(seed), "market.pricing": pricing}
        results = self.run(self.study("community", changes), f"community-{pricing}" if seed == 1 else None)
        retail, trading, days = results["retail"], results["trading"], results.study.time.days
        homes = retail.outcomes.set_index("household")[["total_cost", "export_kwh", "pv_available_kwh"]]
        homes = homes.rename(columns={"total_cost": "retail_cost"})
        homes = homes.assign(saving=trading.outcomes.set_index("household")["trading_saving"]) / days
        homes["household_type"] = results.households.set_index("household")["household_type"].str.partition(
            " #"
        )[0]
        steps = retail.prices.set_index("time")[["buy", "sell"]].set_axis(
            ["import_price", "export_price"], axis=1
        )
        if pricing == "alpha-beta":
            steps = steps.join(trading.coordinator.set_index("time")[["local_buy", "local_sell"]])
        steps = steps.assign(
            **_exchange("managed", _net_kw(results, "retail")),
            **_exchange("trading", _net_kw(results, "trading").sum(axis=1, keepdims=True)),
        )
        return homes, steps, trading.summary["coordinator_surplus"] / days


def _net_kw(results: Results, case: str) -> np.ndarray:
    return by_home(results[case].schedules, "net_kw", results.households["household"])


def _exchange(case: str, net_kw: np.ndarray) -> dict[str, np.ndarray]:
    return {
        f"{case}_import_kw": np.maximum(net_kw, 0).sum(axis=1),
        f"{case}_export_kw": np.maximum(-net_kw, 0).sum(axis=1),
    }
