"""When bidding has settled, by either paper's test, and when it is going round in a circle."""

from hashlib import blake2b

import numpy as np

from cosim.arrays import Bools, Floats
from markets.bidding.quotes import Quote

_RAMPING_KW = 0.1
"""Hutty 2021, eq. 10, whose 0.05 kWh is per half hour."""


def is_ramping(move_kw: Floats, last_move_kw: Floats) -> bool:
    """Hutty 2021, eq. 10: a bid that keeps moving one way may have far to go, whatever the prices do."""
    return bool((move_kw * last_move_kw >= _RAMPING_KW**2 - 1e-9).any())


class Turns:
    """Which homes have bid since the prices last moved. Prices say nothing of a home that was not asked."""

    def __init__(self, has_choices: Bools) -> None:
        self._has_choices = self._waiting = has_choices

    def all_taken(self, may_bid: Bools, prices_held: bool) -> bool:
        """Record a round, and say whether the prices have now held through a turn of every home."""
        self._waiting = self._waiting & ~may_bid if prices_held else self._has_choices
        return prices_held and not self._waiting.any()


class Cycles:
    """Finds where bids and prices come back to an earlier state, from which they would repeat for ever."""

    def __init__(self) -> None:
        self._rounds: dict[bytes, int] = {}

    def period(self, count: int, net_kw: Floats, move_kw: Floats, quote: Quote) -> int | None:
        state = np.concatenate([net_kw.ravel(), move_kw.ravel(), quote.buy, quote.sell]).round(9) + 0.0
        key = blake2b(state.tobytes()).digest()
        earlier, self._rounds[key] = self._rounds.get(key), count
        return None if earlier is None else count - earlier
