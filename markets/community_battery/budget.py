"""Pass the battery's gain on to the homes through their prices (Hutty 2021, eq. 12)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cosim.arrays import ratio
from markets.community_battery.without_battery import readings_of_homes
from markets.settlement import Pricing, Readings, Settlement
from markets.tariff import Tariff

_MOST_OF_GAP = 0.499
"""Each price moves less than half way to the other, since homes stop trading where the two cross."""


def balancing_price(readings: Readings) -> float:
    """λ: the battery's gain for each kWh that the homes, between them, are short or long."""
    homes = readings_of_homes(readings)
    unmatched_kwh = np.abs(homes.demand_kwh - homes.supply_kwh) @ readings.tariff.rewards_trading
    return float(ratio(np.sum(homes.pooled_bill - readings.pooled_bill), unmatched_kwh))


def narrowed(tariff: Tariff, balancing: float) -> Tariff:
    shift = np.minimum(balancing, _MOST_OF_GAP * (tariff.import_price - tariff.export_price))
    shift *= tariff.rewards_trading
    return replace(tariff, import_price=tariff.import_price - shift, export_price=tariff.export_price + shift)


def settle_with_battery(pricing: Pricing, readings: Readings) -> Settlement:
    """Bills in which the battery pays nothing, and the coordinator keeps none of its gain."""
    balancing = balancing_price(readings)
    homes = replace(readings_of_homes(readings), tariff=narrowed(readings.tariff, balancing))
    settlement, retailer_bill = pricing.settle(homes), float(readings.pooled_bill.sum())
    parts = dict(settlement.parts)
    if not np.isclose(retailer_bill, settlement.retailer_bill, rtol=0, atol=1e-9):
        # Prices could not carry all of it, so the rest goes by energy at the meter.
        metered_kwh = (homes.import_kwh + homes.export_kwh).sum(axis=0)
        shares = ratio(metered_kwh, metered_kwh.sum(), 1 / len(metered_kwh))
        parts["community_battery"] = (retailer_bill - settlement.retailer_bill) * shares
    return replace(
        settlement,
        parts={name: np.append(amounts, 0.0) for name, amounts in parts.items()},
        retailer_bill=retailer_bill,
        tables=settlement.tables | {"community_battery": pd.DataFrame({"step": [0], "lambda": [balancing]})},
    )
