"""No local market: each home deals with its supplier alone."""

from typing import ClassVar

from cosim.arrays import Floats
from markets.settlement import Pricing, Readings


class Retail(Pricing):
    name: ClassVar[str] = "retail"
    pools: ClassVar[bool] = False

    def prices(self, readings: Readings) -> tuple[Floats, Floats]:
        return readings.tariff.import_price, readings.tariff.export_price
