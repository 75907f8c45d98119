"""Tariffs, dispatch (who decides the schedules), pricing (who pays what) and ancillary services."""

from typing import TYPE_CHECKING

from cosim.lazy import lazy_exports

if TYPE_CHECKING:
    from markets.settlement import Pricing, Readings, Settlement
    from markets.tariff import Tariff
    from markets.trading_day import Bids, Dispatch, TradingDay

__all__ = ["Bids", "Dispatch", "Pricing", "Readings", "Settlement", "Tariff", "TradingDay"]

_MODULES = {
    "settlement": ("Pricing", "Readings", "Settlement"),
    "tariff": ("Tariff",),
    "trading_day": ("Bids", "Dispatch", "TradingDay"),
}
__getattr__ = lazy_exports(__name__, _MODULES)
