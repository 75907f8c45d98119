"""Homes bid against their own estimate of the prices (Zhou 2018, eqs. 10 to 13)."""

from collections import deque

import numpy as np

from cosim.arrays import Floats
from markets.bidding.quotes import Quote
from markets.settlement import retail_where_inverted
from markets.tariff import Tariff

_LEAST_INCOME = 1e-9
"""The ε of eq. 13, which keeps the weights defined when every round cost the same."""


def round_weights(costs: Floats) -> Floats:
    """Eqs. 12 and 13: a home gives more weight to the rounds in which it did better. `costs` is [rounds, homes]."""
    incomes = np.maximum(costs.max(axis=0), 0) - costs + _LEAST_INCOME
    return incomes / incomes.sum(axis=0)


class Experience:
    """The prices of the last few rounds, and what each home's bid cost it at them."""

    def __init__(self, rate: float, window: int) -> None:
        self._rate = rate
        self._rounds: deque[tuple[Quote, Floats]] = deque(maxlen=window)

    def add(self, quote: Quote, costs: Floats) -> None:
        self._rounds.append((quote, costs))

    def estimate(self, latest: Quote, tariff: Tariff, draws: Floats) -> tuple[Floats, Floats]:
        """Eq. 11: buying and selling prices as [homes, steps].

        `draws` holds a μ from 0 to 1 for each. One for a whole day would never make a home try other hours.
        """
        if not self._rounds:
            return latest.buy, latest.sell
        quotes, costs = zip(*self._rounds, strict=True)
        weights = round_weights(np.array(costs)).T
        guess = tariff.export_price + draws * (tariff.import_price - tariff.export_price)

        def blend(now: Floats, past: list[Floats]) -> Floats:
            return self._rate * weights @ np.array(past) + (1 - self._rate) * (now + guess) / 2

        buy = blend(latest.buy, [quote.buy for quote in quotes])
        sell = blend(latest.sell, [quote.sell for quote in quotes])
        return retail_where_inverted(tariff, buy, sell)
