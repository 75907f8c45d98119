"""Every dispatch and pricing that a study file can name, and which of them go together."""

from markets.dispatch.central import Central
from markets.dispatch.individual import Individual
from markets.dispatch.iterative import Iterative
from markets.pricing.bill_sharing import BillSharing
from markets.pricing.mmr import MidMarketRate
from markets.pricing.retail import Retail
from markets.pricing.sdr import SupplyDemandRatio
from markets.settlement import Pricing
from markets.trading_day import Dispatch

_DISPATCHES: tuple[type[Dispatch], ...] = (
    Individual,
    Iterative,
    Central,
)
_PRICINGS: tuple[type[Pricing], ...] = (
    Retail,
    SupplyDemandRatio,
    MidMarketRate,
    BillSharing,
)
DISPATCHES = {dispatch.name: dispatch for dispatch in _DISPATCHES}
PRICINGS = {pricing.name: pricing for pricing in _PRICINGS}
