"""Prices that change through the day, from a supplier's or a market's file."""

from markets.price_files.on_steps import prices_on
from markets.price_files.reading import read_prices
from markets.price_files.settings import PriceFileSettings

__all__ = ["PriceFileSettings", "prices_on", "read_prices"]
