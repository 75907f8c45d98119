"""Run the six cases of Table 2, each in the three scenarios of Table 3."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from studies.papers.harness import Cases, once
from studies.papers.samples import Sample, days_of
from studies.results.tables import CaseResults
from studies.runs.results import Results

RETAIL, AUCTION, SERVICE = "retail", "auction", "auction and service"
LIMIT_KW = 50.0
TURN_UP, TURN_DOWN, LIMITED = "turn-up", "turn-down", "limited turn-up"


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


class Community(Cases):
    @property
    def samples(self) -> list[Sample]:
        return days_of(7)[: 2 if self.harness.quick else None]

    @once
    def trials(self, case: str) -> list[Trial]:
        """Case 1, 2 or 3, for each sample."""
        service = self.study("community", {}).model_dump(mode="json", exclude_none=True)["services"][
            "turn_up"
        ]
        changes: dict[str, dict[str, Any]] = {
            TURN_UP: {},
            TURN_DOWN: {"services": {"turn_down": service}},
            LIMITED: {"services.turn_up.kw": LIMIT_KW},
        }
        return [self._trial(sample, {}, changes[case], case.replace(" ", "-")) for sample in self.samples]

    @once
    def sweep(self, name: str) -> pd.DataFrame:
        """Cases 4 to 6 as "price", "ev" and "pv": the mean of `Trial.totals`, by percentage."""
        quick, rows = self.harness.quick, {}
        if name == "price":
            price = self.study("community", {}).model_dump()["services"]["turn_up"]["price"]
            for percent in (10, 60, 70, 150) if quick else range(10, 151, 10):
                offer = {"services.turn_up.price": price * percent / 100}
                rows[percent] = mean_totals([self._trial(sample, {}, offer) for sample in self.samples])
        else:
            for percent in (10, 50, 100) if quick else range(10, 101, 10):
                share = {f"households.{name}.share": percent / 100}
                rows[percent] = mean_totals([self._trial(sample, share, {}) for sample in self.samples])
        return pd.DataFrame(rows).T

    def table(self) -> pd.DataFrame:
        cases = (TURN_UP, TURN_DOWN, LIMITED)
        rows = {f"{number}: {case}": mean_totals(self.trials(case)) for number, case in enumerate(cases, 1)}
        for name, label in {"price": "4: price at", "ev": "5: EV share", "pv": "6: PV share"}.items():
            rows |= {f"{label} {percent} %": totals for percent, totals in self.sweep(name).iterrows()}
        return pd.DataFrame(rows).T.rename_axis("case").reset_index()

    def _trial(
        self, sample: Sample, homes: dict[str, Any], offer: dict[str, Any], save_as: str | None = None
    ) -> Trial:
        study = self.study("community", sample.settings | homes | offer)
        return Trial(self._without(sample, homes), self.run(study, save_as if sample.seed == 1 else None))

    @once
    def _without(self, sample: Sample, homes: dict[str, Any]) -> Results:
        study = self.study("community", sample.settings | homes | {"services": {}})
        return self.run(study, "auction" if sample.seed == 1 and not homes else None)


def mean_totals(trials: list[Trial]) -> pd.Series:
    return pd.DataFrame([trial.totals for trial in trials]).mean()
