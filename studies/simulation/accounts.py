"""The energy and money of one case, added up day by day."""

from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from households.home import EV
from markets.services.payments import FLEXIBILITY, SERVICES
from studies.simulation.cases import Day
from studies.simulation.scenario import Scenario


class Accounts:
    """Totals by home, and the community's power by step."""

    RUNNING_TOTALS = (
        *("bill_parts", "retailer_bill", "last_defence_kwh", "payments", "provided_kwh", "pv_available_kwh"),
        *("curtailed_kwh", "unmet_kwh", "stored_gain_kwh", "import_kwh", "export_kwh", "car_kwh"),
    )
    BY_STEP = ("net_kw", "generation_kw", "shared_kw")

    def __init__(self, scenario: Scenario) -> None:
        self._step_hours, self._valuation = scenario.timeline.step_hours, scenario.tariff.valuation
        self.names = [home.name for home in scenario.customers]
        self.homes = slice(len(scenario.homes))
        """Leaves any community battery out of a table by customer."""
        self.trades = np.array([home.trades for home in scenario.homes])
        self._dwellings = max(sum(home.is_home for home in scenario.equipment), 1)
        self.bill_parts: dict[str, Floats] = {}
        self.retailer_bill = self.last_defence_kwh = 0.0
        self.payments = {buyer: np.zeros(len(self.names)) for buyer in (SERVICES, FLEXIBILITY)}
        """What each home received from the utility and from the operator. It is no part of any bill."""
        self.provided_kwh = dict.fromkeys(self.payments, 0.0)
        by_home = np.zeros((7, len(self.names)))
        self.pv_available_kwh, self.curtailed_kwh, self.unmet_kwh, self.stored_gain_kwh = by_home[:4]
        self.import_kwh, self.export_kwh, self.car_kwh = by_home[4:]
        self.net_kw, self.generation_kw, self.shared_kw = np.zeros((3, len(scenario.timeline)))

    def add(self, day: Day) -> None:
        schedule, available_kw, hours = day.schedule, day.outcome.delivery.street.pv_kw, self._step_hours
        for name, amounts in day.settlement.parts.items():
            self.bill_parts[name] = self.bill_parts.get(name, 0) + amounts
        self.retailer_bill += day.settlement.retailer_bill
        for buyer, provision in day.provisions.items():
            self.payments[buyer] += provision.payments
            self.provided_kwh[buyer] += provision.kwh
        self.last_defence_kwh += day.outcome.delivery.cut_kwh
        self.pv_available_kwh += available_kw.sum(axis=0) * hours
        self.curtailed_kwh += (available_kw - schedule.pv_kw).sum(axis=0) * hours
        self.unmet_kwh += day.top_up_kwh
        self.car_kwh += np.maximum(day.operation.store_kw[:, EV], 0).sum(axis=0) * hours
        self.stored_gain_kwh += day.stored_gain_kwh
        import_kw, export_kw = np.maximum(schedule.net_kw, 0), np.maximum(-schedule.net_kw, 0)
        self.import_kwh += import_kw.sum(axis=0) * hours
        self.export_kwh += export_kw.sum(axis=0) * hours
        self.net_kw[day.steps] = schedule.net_kw.sum(axis=1)
        self.generation_kw[day.steps] = (schedule.pv_kw + schedule.other_generation_kw).sum(axis=1)
        self.shared_kw[day.steps] = np.minimum(
            import_kw[:, self.homes].sum(axis=1), export_kw[:, self.homes].sum(axis=1)
        )

    @property
    def bills(self) -> Floats:
        return np.sum(list(self.bill_parts.values()), axis=0)

    @property
    def rapid_costs(self) -> Floats:
        return self._valuation.rapid_price * self.unmet_kwh

    @property
    def stored_values(self) -> Floats:
        return self._valuation.stored_value * self.stored_gain_kwh

    @property
    def costs(self) -> Floats:
        """By home: the bill and rapid charging, less the worth of what is left in store.

        Payments are left out, so that this compares with the optimum, which nobody pays from outside.
        """
        return self.bills + self.rapid_costs - self.stored_values

    @property
    def total_costs(self) -> Floats:
        """By home: `costs`, less payments for services and flexibility."""
        return self.costs - sum(self.payments.values())

    @property
    def community_cost(self) -> float:
        """What energy costs the community, however it is shared out inside."""
        return float(self.retailer_bill + self.rapid_costs.sum() - self.stored_values.sum())

    def totals(self) -> dict[str, Any]:
        hours = self._step_hours
        totals = {
            "curtailed_kwh": self.curtailed_kwh.sum(),
            "unmet_kwh": self.unmet_kwh.sum(),
            "pv_available_kwh": self.pv_available_kwh.sum(),
            "import_kwh": np.maximum(self.net_kw, 0).sum() * hours,
            "export_kwh": np.maximum(-self.net_kw, 0).sum() * hours,
            "shared_kwh": self.shared_kw.sum() * hours,
            "peak_import_kw": self.net_kw.max(initial=0),
            "peak_import_kw_per_home": self.net_kw.max(initial=0) / self._dwellings,
            "peak_export_kw": -self.net_kw.min(initial=0),
            "bill_total": self.bills.sum(),
            "retailer_bill": self.retailer_bill,
            "coordinator_surplus": self.bills.sum() - self.retailer_bill,
            "rapid_cost": self.rapid_costs.sum(),
            "stored_value": self.stored_values.sum(),
            **{f"{buyer}_paid": amounts.sum() for buyer, amounts in self.payments.items()},
            **{f"{buyer}_kwh": kwh for buyer, kwh in self.provided_kwh.items()},
            "last_defence_kwh": self.last_defence_kwh,
            "total_cost": self.total_costs.sum(),
            "community_cost": self.community_cost,
        }
        parts = {name: amounts.sum() for name, amounts in self.bill_parts.items()}
        return _rounded(totals) | {"bill_parts": _rounded(parts)}

    def bills_table(self) -> pd.DataFrame:
        """Each bill and its parts, then any payments received."""
        received = {f"{buyer}_income": amounts for buyer, amounts in self.payments.items() if amounts.any()}
        return pd.DataFrame({"household": self.names, "bill": self.bills, **self.bill_parts, **received})

    def outcomes_table(self, retail: "Accounts", unconstrained: "Accounts") -> pd.DataFrame:
        """Who pays: each home against the retail case under the same limits, and the same market under none."""
        return pd.DataFrame(
            {
                "household": self.names,
                "import_kwh": self.import_kwh,
                "export_kwh": self.export_kwh,
                "pv_available_kwh": self.pv_available_kwh,
                "curtailed_kwh": self.curtailed_kwh,
                "unmet_kwh": self.unmet_kwh,
                "bill": self.bills,
                "rapid_cost": self.rapid_costs,
                "stored_value": self.stored_values,
                "payments": sum(self.payments.values()),
                "total_cost": self.total_costs,
                "trading_saving": retail.total_costs - self.total_costs,
                "control_cost": self.total_costs - unconstrained.total_costs,
            }
        )


def _rounded(totals: dict[str, Any]) -> dict[str, Any]:
    return {name: round(float(value), 9) + 0.0 for name, value in totals.items()}
