"""The mid-market rate: matched energy trades halfway between the retailer's prices (Zhou 2018, A25 to A27)."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from cosim.arrays import Floats, ratio
from markets.settlement import Pricing, Readings, Settlement


class MidMarketRate(Pricing):
    name: ClassVar[str] = "mmr"

    gross: bool = False
    """Bill all generation and load, as Zhou 2018 does, in place of net power at the meter."""

    @property
    def is_gross(self) -> bool:
        return self.gross

    def prices(self, readings: Readings) -> tuple[Floats, Floats]:
        tariff = readings.tariff
        own_kwh = self._own_use_kwh(readings).sum(axis=1)
        supply_kwh, demand_kwh = readings.supply_kwh + own_kwh, readings.demand_kwh + own_kwh
        matched_kwh = np.minimum(supply_kwh, demand_kwh)
        half_gap = (tariff.import_price - tariff.export_price) / 2
        buy = tariff.import_price - half_gap * ratio(matched_kwh, demand_kwh, 1.0 * (supply_kwh > 0))
        sell = tariff.export_price + half_gap * ratio(matched_kwh, supply_kwh, 1.0 * (demand_kwh > 0))
        return buy, sell

    def settle(self, readings: Readings) -> Settlement:
        at_meter = super().settle(readings)
        own_kwh = self._own_use_kwh(readings)
        parts: dict[str, Floats] = {
            "bought": at_meter.parts["bought"] + at_meter.buy @ own_kwh,
            "sold": at_meter.parts["sold"] - at_meter.sell @ own_kwh,
        }
        return replace(at_meter, parts=parts)

    def _own_use_kwh(self, readings: Readings) -> Floats:
        """Generation used behind the meter, which gross billing sells and buys back."""
        own_kwh = np.maximum(readings.generation_kw * readings.step_hours - readings.export_kwh, 0)
        return own_kwh * (self.gross & readings.tariff.rewards_trading)[:, None]
