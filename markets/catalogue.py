"""Every dispatch and pricing that a study file can name."""

from cosim.discovery import named_subclasses
from markets import dispatch, pricing
from markets.settlement import Pricing
from markets.trading_day import Dispatch

DISPATCHES = named_subclasses(dispatch, Dispatch)
PRICINGS = named_subclasses(pricing, Pricing)
