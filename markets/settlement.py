"""What a pricing is given, what it answers, and the arithmetic that most pricings share."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from cosim.arrays import Floats, ratio
from cosim.settings import Settings
from markets.tariff import Tariff


@dataclass(frozen=True, eq=False)
class Readings:
    """One market day at the meters of the homes that trade. Tables are [steps, homes].

    Parameters
    ----------
    names : tuple of str
        The homes, in the order of the columns.
    net_kw, generation_kw : numpy.ndarray
        Power at each meter, positive when drawn, and generation behind it, in kW.
    step_hours : float
        The length of a step, in hours.
    tariff : Tariff
        The retailer's prices per kWh.
    seed : int, optional
        For any random choice.
    contracted_kw, energy_price, network_price : numpy.ndarray, optional
        As each attribute says.

    Examples
    --------
    >>> from households.scheduling.terms import Valuation
    >>> tariff = Tariff(np.array([0.15]), np.array([0.05]), Valuation(0.3, 0.06))
    >>> readings = Readings(("a", "b"), np.array([[3.0, -1.0]]), np.array([[0.0, 1.0]]), 1.0, tariff)
    >>> readings.separate_bill.round(2), readings.pooled_bill.round(2)
    (array([0.4]), array([0.3]))
    """

    names: tuple[str, ...]
    net_kw: Floats
    generation_kw: Floats
    """PV and discharge behind each meter."""
    step_hours: float
    tariff: Tariff
    seed: int = 0
    contracted_kw: Floats | None = None
    """The net power that homes took to market, where delivery may have differed."""
    energy_price: Floats | None = None
    """[steps] the community's marginal price, from a dispatch that finds one."""
    network_price: Floats | None = None
    """Per kWh drawn, where the network's limits were priced."""

    @cached_property
    def import_kwh(self) -> Floats:
        return np.maximum(self.net_kw, 0) * self.step_hours

    @cached_property
    def export_kwh(self) -> Floats:
        return np.maximum(-self.net_kw, 0) * self.step_hours

    @cached_property
    def demand_kwh(self) -> Floats:
        """[steps] what all buyers take."""
        return self.import_kwh.sum(axis=1)

    @cached_property
    def supply_kwh(self) -> Floats:
        """[steps] what all sellers give."""
        return self.export_kwh.sum(axis=1)

    @cached_property
    def separate_bill(self) -> Floats:
        """[steps] what the retailer charges if each home deals with it alone."""
        return self.demand_kwh * self.tariff.import_price - self.supply_kwh * self.tariff.export_price

    @cached_property
    def pooled_bill(self) -> Floats:
        """[steps] what the retailer charges the community, which pools its power wherever that pays."""
        one_meter = self.tariff.cost_per_hour(self.net_kw.sum(axis=1)) * self.step_hours
        return np.where(self.tariff.rewards_trading, one_meter, self.separate_bill)


@dataclass(frozen=True, eq=False)
class Settlement:
    """One day's prices and bills. A positive amount is money paid.

    Parameters
    ----------
    buy, sell : numpy.ndarray
        [steps] prices per kWh.
    parts : dict of numpy.ndarray
        [homes] the amounts of money that add up to each bill, by name.
    retailer_bill : float
        What the retailer charges all these homes for the day.
    tables : dict of pandas.DataFrame, optional
        Further results to save.

    Examples
    --------
    >>> parts = {"bought": np.array([0.5, 0.0]), "sold": np.array([0.0, -0.25])}
    >>> Settlement(np.array([0.125]), np.array([0.125]), parts, retailer_bill=0.25).coordinator_surplus
    0.0
    """

    buy: Floats
    sell: Floats
    parts: dict[str, Floats]
    """[homes] by name: the amounts that add up to each bill."""
    retailer_bill: float
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Further results by name, each with a `step` column that counts from the start of the day."""

    @property
    def bills(self) -> Floats:
        return np.sum(list(self.parts.values()), axis=0)

    @property
    def coordinator_surplus(self) -> float:
        return float(self.bills.sum() - self.retailer_bill)


class Pricing(Settings):
    """A rule for who pays what. Its fields are its options.

    Most rules only need `prices`. One that bills homes at different prices overrides `settle` as well.
    Both take `Readings`; `prices` returns the buying and selling price per kWh of each step, and `settle` a
    `Settlement`.

    Examples
    --------
    >>> class MidPrice(Pricing):
    ...     def prices(self, readings):
    ...         price = (readings.tariff.import_price + readings.tariff.export_price) / 2
    ...         return price, price
    >>> MidPrice().pools
    True
    """

    name: ClassVar[str] = "custom"
    pools: ClassVar[bool] = True
    """Whether the retailer sees the community as one meter."""
    has_common_price: ClassVar[bool] = True
    """False if each trade has a price of its own."""
    needs_marginal_prices: ClassVar[bool] = False
    """Whether it bills at the `Readings.energy_price` that a dispatch finds."""

    @property
    def is_gross(self) -> bool:
        """Whether all generation and load are billed, in place of net power at the meter."""
        return False

    def prices(self, readings: Readings) -> tuple[Floats, Floats]:
        """The buying and selling price per kWh of each step."""
        raise NotImplementedError(f"{type(self).__name__} must define prices(readings)")

    def quote(self, readings: Readings) -> tuple[Floats, Floats]:
        """`prices`, but the retailer's wherever trading does not pay."""
        return retail_where_inverted(readings.tariff, *self.prices(readings))

    def matched_kw(self, readings: Readings) -> Floats:
        """[steps, homes] the part of each home's net power that its neighbours take or supply."""
        matched_kwh = np.minimum(readings.demand_kwh, readings.supply_kwh)
        matched_kwh *= readings.tariff.rewards_trading & self.pools
        side_kwh = np.where(readings.net_kw > 0, readings.demand_kwh[:, None], readings.supply_kwh[:, None])
        return readings.net_kw * ratio(matched_kwh[:, None], side_kwh)

    def settle(self, readings: Readings) -> Settlement:
        buy, sell = self.quote(readings)
        parts: dict[str, Floats] = {"bought": buy @ readings.import_kwh, "sold": -sell @ readings.export_kwh}
        retailer_bill = readings.pooled_bill if self.pools else readings.separate_bill
        return Settlement(buy, sell, parts, float(retailer_bill.sum()))


def retail_where_inverted(tariff: Tariff, buy: Floats, sell: Floats) -> tuple[Floats, Floats]:
    trades = tariff.rewards_trading
    return np.where(trades, buy, tariff.import_price), np.where(trades, sell, tariff.export_price)
