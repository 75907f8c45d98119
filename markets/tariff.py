"""The retailer's prices: flat, in time bands, or from a file."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, field_validator

from cosim.arrays import Bools, Floats
from cosim.clock_times import DAY_MINUTES, minute_of_day
from cosim.io.tabular.clocks import check_timezone
from cosim.notices import Notice, Notices
from cosim.settings import ClockTime, Settings
from cosim.timeline import Timeline
from households.scheduling.terms import Valuation
from markets.price_files import PriceFileSettings, prices_on

_DEAREST_PLAUSIBLE = 2.0


class Band(Settings):
    starts: ClockTime
    """The time of day from which this price holds, until the next band starts."""
    price: float
    """Per kWh."""


def _bands(prices: dict[int, float]) -> tuple[Band, ...]:
    return tuple(Band(starts=dt.time(hour), price=price) for hour, price in prices.items())


NAMED_TARIFFS = {
    "economy-7": _bands({0: 0.0788, 7: 0.1830}),
    "economy-10": _bands({0: 0.1007, 5: 0.1868, 13: 0.1007, 16: 0.1868, 20: 0.1007, 22: 0.1868}),
}
"""Zhou 2018, Table 7."""


def _form_of(price: Any) -> str:
    if isinstance(price, list | tuple):
        return "(bands)"
    if isinstance(price, str | Path):
        return "(named)" if price in NAMED_TARIFFS else "(file)"
    return "(number)"


def _bands_from_table(price: Any) -> Any:
    """Bands may be written as a table of start times, such as { "00:30" = 0.07, "07:30" = 0.2 }."""
    return (
        [{"starts": time, "price": value} for time, value in price.items()]
        if isinstance(price, dict)
        else price
    )


Price = Annotated[
    Annotated[float, Tag("(number)")]
    | Annotated[Literal["economy-7", "economy-10"], Tag("(named)")]
    | Annotated[tuple[Band, ...], Field(min_length=1), Tag("(bands)")]
    | Annotated[Path, Tag("(file)")],
    Discriminator(_form_of),
    BeforeValidator(_bands_from_table),
]


class TariffSettings(Settings):
    import_price: Price = 0.15
    """Per kWh bought from the retailer: a number, "economy-7", "economy-10", time bands, or a price file."""
    export_price: Price = 0.05
    """Per kWh sold to the retailer, in the same forms."""
    rapid_price: float | None = Field(default=None, ge=0)
    """Per kWh that a car has to get elsewhere; by default twice the dearest import price, and at least 0.30."""
    stored_value: float | None = Field(default=None, ge=0)
    """What a kWh left in store at a day's end is worth; by default a little more than it costs to store."""
    file: PriceFileSettings = PriceFileSettings()
    currency: str = Field(default="£", min_length=1, max_length=8)
    """The symbol that money is shown with. Nothing is converted."""
    timezone: Annotated[str, AfterValidator(check_timezone)] | None = None
    """The clock of time bands, such as "UTC" for Economy 7 meters that stay on GMT; by default the study's."""

    @field_validator("import_price", "export_price")
    @classmethod
    def _bands_start_apart(cls, price: Any) -> Any:
        if isinstance(price, tuple) and len({band.starts for band in price}) < len(price):
            raise ValueError("two bands start at the same time")
        return price


@dataclass(frozen=True, eq=False)
class Tariff:
    """The retailer's prices for each step, as a dispatch or a pricing is given them.

    Parameters
    ----------
    import_price, export_price : numpy.ndarray
        [steps] what a home pays, and is paid, per kWh.
    valuation : Valuation
        The price per kWh of a car's top-up away from home, and the worth of a kWh left in store.

    Examples
    --------
    >>> import numpy as np
    >>> from households.scheduling.terms import Valuation
    >>> tariff = Tariff(np.array([0.25, 0.25]), np.array([0.125, 0.125]), Valuation(0.5, 0.15))
    >>> tariff.cost_per_hour(np.array([2.0, -2.0])).tolist()
    [0.5, -0.25]
    """

    import_price: Floats
    export_price: Floats
    valuation: Valuation

    def during(self, steps: slice) -> "Tariff":
        return replace(self, import_price=self.import_price[steps], export_price=self.export_price[steps])

    @property
    def rewards_trading(self) -> Bools:
        """False where export pays at least what import costs: homes settle such steps with the retailer."""
        return self.import_price > self.export_price

    def cost_per_hour(self, net_kw: Floats) -> Floats:
        """What the retailer charges one meter. `net_kw` is [steps] or [homes, steps]."""
        return net_kw * np.where(net_kw > 0, self.import_price, self.export_price)


def build_tariff(settings: TariffSettings, timeline: Timeline, notices: Notices) -> Tariff:
    import_price = _prices(settings.import_price, settings, timeline, notices, "import")
    export_price = _prices(settings.export_price, settings, timeline, notices, "export")
    dearest = float(import_price.max())
    rapid_price = max(2 * dearest, 0.30) if settings.rapid_price is None else settings.rapid_price
    stored_value = settings.stored_value
    if stored_value is None:
        stored_value = min(default_stored_value(import_price, export_price, timeline), rapid_price / 2)
    if rapid_price < 1.15 * dearest:
        notices.add(
            Notice(
                "cheap-rapid-charging",
                "caution",
                "Rapid charging ({rapid_price:g} per kWh) can cost less than charging at home, so cars may choose it "
                "and load the feeder less than real ones would.",
                rapid_price=rapid_price,
            )
        )
    if np.median(import_price) > _DEAREST_PLAUSIBLE:
        notices.add(
            Notice(
                "high-prices",
                "assumption",
                "Prices are read in whole currency units per kWh (0.15 is 15p), and these look high for that.",
            )
        )
    tariff = Tariff(import_price, export_price, Valuation(rapid_price, stored_value))
    if inverted := int((~tariff.rewards_trading).sum()):
        notices.add(
            Notice(
                "export-above-import",
                "info",
                "In {steps} steps export pays at least what import costs, so homes settle them with the retailer.",
                steps=inverted,
            )
        )
    return tariff


def default_stored_value(import_price: Floats, export_price: Floats, timeline: Timeline) -> float:
    """Enough to make storing the cheapest spare energy worthwhile, and too little to buy dear energy for.

    On a flat tariff that is surplus PV, and 0.15 and 0.05 give the 0.06 of Hutty 2021, Table 5. Where a cheap
    rate pays for a store's losses, it is that rate, so that batteries fill before a day ends in the cheap hours.
    """
    usual, exported = float(np.median(import_price)), float(export_price.mean())
    cheapest = float(np.mean([import_price[day].min() for day in timeline.days]))
    surplus_value = min(exported + 0.1 * (usual - exported), 0.8 * usual)
    cheap_rate_value = cheapest / 0.88 if cheapest < 0.8 * usual else 0.0
    return round(max(surplus_value, cheap_rate_value, 0.0), 6)


def _prices(
    price: Price,
    settings: TariffSettings,
    timeline: Timeline,
    notices: Notices,
    side: Literal["import", "export"],
) -> Floats:
    if isinstance(price, Path):
        other = settings.export_price if side == "import" else settings.import_price
        return prices_on(
            price, settings.file, timeline, notices, side, other if isinstance(other, Path) else None
        )
    if isinstance(price, float | int):
        return np.full(len(timeline), float(price))
    bands = sorted(NAMED_TARIFFS[price] if isinstance(price, str) else price, key=lambda band: band.starts)
    starts = [minute_of_day(band.starts) for band in bands]
    # A step that straddles two bands pays their mean. Before the first band, the last still holds.
    clock_hours = replace(timeline, timezone=settings.timezone or timeline.timezone).clock_hours
    minutes = (np.round(clock_hours * 60)[:, None] + np.arange(timeline.step_minutes)) % DAY_MINUTES
    by_minute = np.array([band.price for band in bands])[np.searchsorted(starts, minutes, side="right") - 1]
    return by_minute.mean(axis=1).round(12)
