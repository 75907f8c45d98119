"""Local prices from the balance of the market and the ratio of the retailer's prices (Alfaverh 2023, III-B)."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from cosim.arrays import Floats, ratio
from markets.settlement import Pricing, Readings, Settlement, retail_where_inverted
from markets.tariff import Tariff


def shortage(readings: Readings) -> Floats:
    """Alpha, eq. 26: 1 with demand alone, -1 with supply alone, and 0 with neither."""
    return ratio(readings.demand_kwh - readings.supply_kwh, readings.demand_kwh + readings.supply_kwh)


def export_weight(tariff: Tariff) -> Floats:
    """Beta, eq. 27. It is 0 where export earns nothing, so that local prices stay within the retailer's."""
    earned = np.maximum(tariff.export_price, 0)
    return ratio(earned, earned + np.maximum(tariff.import_price, earned))


def local_prices(alpha: Floats, tariff: Tariff) -> tuple[Floats, Floats]:
    """Eqs. 28 and 29: what buyers pay and sellers get per kWh that is matched locally."""
    middle = (tariff.import_price + tariff.export_price) / 2
    swing = (tariff.import_price - middle) * np.tanh(2 * alpha)
    beta = export_weight(tariff)
    buyers_part = np.where(alpha >= 0, 1 - beta, beta)
    return retail_where_inverted(tariff, middle + swing * buyers_part, middle + swing * (1 - buyers_part))


class AlphaBeta(Pricing):
    name: ClassVar[str] = "alpha-beta"

    def prices(self, readings: Readings) -> tuple[Floats, Floats]:
        """Algorithm 1: each side trades its matched share locally, and the rest with the retailer."""
        tariff, demand_kwh, supply_kwh = readings.tariff, readings.demand_kwh, readings.supply_kwh
        buy, sell = local_prices(shortage(readings), tariff)
        matched_kwh = np.minimum(demand_kwh, supply_kwh)
        bought_locally = ratio(matched_kwh, demand_kwh, 1.0 * (supply_kwh > 0))
        sold_locally = ratio(matched_kwh, supply_kwh, 1.0 * (demand_kwh > 0))
        return (
            tariff.import_price + bought_locally * (buy - tariff.import_price),
            tariff.export_price + sold_locally * (sell - tariff.export_price),
        )

    def settle(self, readings: Readings) -> Settlement:
        alpha = shortage(readings)
        buy, sell = local_prices(alpha, readings.tariff)
        matched_kwh = np.minimum(readings.demand_kwh, readings.supply_kwh) * readings.tariff.rewards_trading
        coordinator = pd.DataFrame(
            {
                "step": np.arange(len(alpha)),
                "alpha": alpha,
                "beta": export_weight(readings.tariff),
                "local_buy": buy,
                "local_sell": sell,
                "matched_kwh": matched_kwh,
                "income": matched_kwh * (buy - sell),
            }
        )
        return replace(super().settle(readings), tables={"coordinator": coordinator})
