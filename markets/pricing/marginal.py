"""Marginal pricing: one price for energy in each step, and one for the network at each home."""

from typing import ClassVar

import numpy as np
import pandas as pd

from cosim.arrays import Floats, ratio
from markets.settlement import Pricing, Readings, Settlement

_BALANCED_KWH = 1e-9
_NEGLIGIBLE_PRICE = 1e-7


class Marginal(Pricing):
    name: ClassVar[str] = "marginal"
    needs_marginal_prices: ClassVar[bool] = True

    hand_back: bool = False
    """Return the congestion income to the homes in equal shares, in place of leaving it with the coordinator."""

    def prices(self, readings: Readings) -> tuple[Floats, Floats]:
        """The dispatch's own price. From meters alone, what one more kWh would cost the community."""
        if readings.energy_price is not None:
            return readings.energy_price, readings.energy_price
        tariff, short_kwh = readings.tariff, readings.demand_kwh - readings.supply_kwh
        price = np.select(
            [short_kwh > _BALANCED_KWH, short_kwh < -_BALANCED_KWH],
            [tariff.import_price, tariff.export_price],
            (tariff.import_price + tariff.export_price) / 2,
        )
        return price, price

    def settle(self, readings: Readings) -> Settlement:
        energy = super().settle(readings)
        # Delivery can leave the community short or long in a step that was priced as balanced.
        unpaid = readings.pooled_bill - (energy.buy * readings.demand_kwh - energy.sell * readings.supply_kwh)
        traded_kwh = readings.import_kwh + readings.export_kwh
        price = np.zeros_like(traded_kwh) if readings.network_price is None else readings.network_price
        congestion = (price * readings.net_kw).sum(axis=0) * readings.step_hours
        parts = energy.parts | {
            "imbalance": ratio(unpaid, traded_kwh.sum(axis=1)) @ traded_kwh,
            "congestion": congestion,
        }
        if self.hand_back:
            parts["congestion_rebate"] = np.full(len(congestion), -congestion.mean())
        step, home = np.nonzero(np.abs(price) > _NEGLIGIBLE_PRICE)
        names = np.array(readings.names, dtype=object)
        table = pd.DataFrame({"step": step, "household": names[home], "price": price[step, home]})
        return Settlement(energy.buy, energy.sell, parts, energy.retailer_bill, {"network_prices": table})
