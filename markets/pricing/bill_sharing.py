"""One buying and one selling price for the whole day, which share out the community's bill (Zhou 2018, A28)."""

from typing import ClassVar

import numpy as np

from cosim.arrays import Floats, ratio
from markets.settlement import Pricing, Readings


class BillSharing(Pricing):
    name: ClassVar[str] = "bill-sharing"

    def prices(self, readings: Readings) -> tuple[Floats, Floats]:
        tariff, shared = readings.tariff, readings.tariff.rewards_trading
        demand_kwh, supply_kwh = readings.demand_kwh * shared, readings.supply_kwh * shared
        cost = np.maximum(demand_kwh - supply_kwh, 0) @ tariff.import_price
        income = np.maximum(supply_kwh - demand_kwh, 0) @ tariff.export_price
        every_step = np.ones(len(shared))
        return (
            ratio(cost * every_step, demand_kwh.sum(), tariff.import_price),
            ratio(income * every_step, supply_kwh.sum(), tariff.export_price),
        )
