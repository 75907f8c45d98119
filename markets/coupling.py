"""The rows that tie homes together: the community's meter in each step, and the network's limits."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from cosim.arrays import Floats, Ints
from cosim.signals import LinearLimits
from cosim.solver import LinearProgram
from households.terms import Offer
from markets.trading_day import TradingDay

_BREACH_OVER_RAPID_PRICE = 10
"""A limit gives way only when no device can hold it, so breaking it costs far more than an uncharged car."""


class Coupling:
    """Rows for the pooled steps come first, then one for each network limit."""

    def __init__(self, day: TradingDay) -> None:
        self.day, self.steps = day, len(day.tariff.import_price)
        self.is_pooled = day.tariff.rewards_trading & day.pricing.pools
        self.pooled: Ints = np.flatnonzero(self.is_pooled)
        none = np.zeros(0, dtype=int)
        self.rows = day.rows or LinearLimits(none, none, np.zeros((0, len(day.planners))), np.zeros(0))

    @property
    def private_offer(self) -> Offer:
        """What a home pays the retailer directly: nothing in the steps that the community pools."""
        tariff = self.day.tariff
        return Offer(tariff.import_price * ~self.is_pooled, tariff.export_price * ~self.is_pooled)

    def effect(self, home: int) -> sparse.csc_array:
        """[rows, steps] how one home's net power enters the rows."""
        values = np.concatenate([np.ones(len(self.pooled)), self.rows.coefficients[:, home]])
        steps = np.concatenate([self.pooled, self.rows.step])
        return sparse.csc_array((values, (np.arange(len(steps)), steps)), shape=(len(steps), self.steps))

    def program(self, fixed_kw: Mapping[int, Floats]) -> LinearProgram:
        """The coordinator's own columns (import, export, breach of each limit), given the homes with no choice."""
        tariff, pooled, limits = self.day.tariff, len(self.pooled), len(self.rows)
        taken = np.zeros(pooled + limits)
        for home, net_kw in fixed_kw.items():
            taken += np.concatenate(
                [net_kw[self.pooled], self.rows.coefficients[:, home] * net_kw[self.rows.step]]
            )
        breach_price = _BREACH_OVER_RAPID_PRICE * max(tariff.valuation.rapid_price, 0.3)
        cost = np.concatenate(
            [
                tariff.import_price[self.pooled],
                -tariff.export_price[self.pooled],
                np.full(limits, breach_price),
            ]
        )
        rows = np.concatenate([np.arange(pooled), np.arange(pooled + limits)])
        signs = np.repeat([-1.0, 1.0, -1.0], [pooled, pooled, limits])
        return LinearProgram(
            cost=cost * self.day.step_hours,
            lower=np.zeros(len(cost)),
            upper=np.full(len(cost), np.inf),
            matrix=sparse.csc_array((signs, (rows, np.arange(len(cost)))), shape=(len(taken), len(cost))),
            row_lower=np.concatenate([np.zeros(pooled), np.full(limits, -np.inf)]) - taken,
            row_upper=np.concatenate([np.zeros(pooled), self.rows.bound]) - taken,
        )

    def prices(self, duals: Floats) -> tuple[Floats, Floats | None]:
        """From the rows' duals, the energy price [steps] and any network price [steps, homes], per kWh."""
        per_kwh = -duals / self.day.step_hours
        energy_price = self.day.tariff.import_price.copy()
        energy_price[self.pooled] = per_kwh[: len(self.pooled)]
        if len(self.rows) == 0:
            return energy_price, None
        network_price = np.zeros((self.steps, len(self.day.planners)))
        np.add.at(network_price, self.rows.step, per_kwh[len(self.pooled) :, None] * self.rows.coefficients)
        return energy_price, network_price
