from .settlement import Pricing as Pricing
from .settlement import Readings as Readings
from .settlement import Settlement as Settlement
from .tariff import Tariff as Tariff
from .trading_day import Bids as Bids
from .trading_day import Dispatch as Dispatch
from .trading_day import TradingDay as TradingDay
