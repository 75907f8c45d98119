"""A market's records with the battery left out, as the homes' own dispatch and pricing see them."""

from dataclasses import replace

from cosim.arrays import Floats
from markets.settlement import Readings
from markets.trading_day import TradingDay


def day_of_homes(day: TradingDay) -> TradingDay:
    return replace(
        day,
        planners=day.planners[:-1],
        network_charge=_of_homes(day.network_charge),
        yesterday_kw=_of_homes(day.yesterday_kw),
        previous=day.previous and replace(day.previous, plans=day.previous.plans[:-1]),
    )


def readings_of_homes(readings: Readings) -> Readings:
    return replace(
        readings,
        names=readings.names[:-1],
        net_kw=readings.net_kw[:, :-1],
        generation_kw=readings.generation_kw[:, :-1],
        contracted_kw=_of_homes(readings.contracted_kw),
        network_price=_of_homes(readings.network_price),
    )


def _of_homes(table: Floats | None) -> Floats | None:
    return None if table is None else table[:, :-1]
