"""Prices that fall as local supply nears local demand (Zhou 2018, A19 and A20; Long 2018, eqs. 19 and 20)."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from cosim.arrays import Floats, ratio
from markets.settlement import Pricing, Readings
from markets.tariff import Tariff


def supply_demand_ratio(readings: Readings) -> Floats:
    """Zhou 2018, A21: 0 with no supply, and infinite with supply but no demand."""
    return ratio(readings.supply_kwh, readings.demand_kwh, np.where(readings.supply_kwh > 0, np.inf, 0.0))


class SupplyDemandRatio(Pricing):
    name: ClassVar[str] = "sdr"

    compensating_price: float = Field(default=0.0, ge=0)
    """What buyers pay sellers per kWh above the export price when supply is plentiful."""

    def prices(self, readings: Readings) -> tuple[Floats, Floats]:
        return self.prices_at(supply_demand_ratio(readings), readings.tariff)

    def prices_at(self, sdr: Floats, tariff: Tariff) -> tuple[Floats, Floats]:
        high = tariff.import_price
        compensation = np.minimum(np.maximum(high - tariff.export_price, 0), self.compensating_price)
        low = tariff.export_price + compensation
        met = np.minimum(sdr, 1)
        # The hyperbola has a pole unless the low price is positive.
        short_sell = np.where(low > 0, ratio(high * low, (high - low) * met + low), low)
        buy = short_sell * met + high * (1 - met)
        return buy, np.where(sdr > 1, tariff.export_price + compensation / np.maximum(sdr, 1), short_sell)
