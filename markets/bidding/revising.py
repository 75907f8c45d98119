"""The compiled loops of `Bidders`, on either side of the homes' planning. Importing this module loads Numba.

Arrays are laid out as in `PlanTables` and `offer_table`, with homes first.
"""

import numpy as np

from cosim.arrays import Bools, Floats
from cosim.jit import entry_point, inner
from households.home import BATTERY, EV

_NET_KW, _PV_KW, _FIRST_STORE_KW = 0, 1, 4


@inner
def _generation_kw(rows: Floats, t: int) -> float:
    given_kw = min(rows[_FIRST_STORE_KW + BATTERY, t], 0.0) + min(rows[_FIRST_STORE_KW + EV, t], 0.0)
    return float(rows[_PV_KW, t] - given_kw)


@inner
def _bill_per_hour(rows: Floats, offer: Floats, is_gross: bool) -> float:
    bill = 0.0
    for t in range(rows.shape[1]):
        sold_kw = _generation_kw(rows, t) if is_gross else max(-rows[_NET_KW, t], 0.0)
        bill += offer[0, t] * (rows[_NET_KW, t] + sold_kw) - offer[1, t] * sold_kw
    return bill


@entry_point
def bills_per_hour(rows: Floats, offers: Floats, is_gross: bool, bills: Floats) -> None:
    for home in range(len(bills)):
        bills[home] = _bill_per_hour(rows[home], offers[home], is_gross)


@entry_point
def invite(
    offers: Floats, standing: Floats, has_bid: Bools, content_at: Floats, indifference: float, asked: Bools
) -> None:
    """Centre each band on the standing bid. Ask a home with none, and no other that is content at these prices."""
    for home in range(len(asked)):
        is_content, offer = True, offers[home]
        for t in range(offer.shape[1]):
            for side in range(2):
                is_content &= abs(offer[side, t] - content_at[home, side, t]) <= indifference
                unbounded_kw = np.inf if side else -np.inf
                offer[2 + side, t] = (
                    offer[2 + side, t] + standing[home, _NET_KW, t] if has_bid[home] else unbounded_kw
                )
        asked[home] = not has_bid[home] or (asked[home] and not is_content)


@entry_point
def keep_unless_bettered(
    offers: Floats,
    standing: tuple[Floats, Floats, Floats],
    offered: tuple[Floats, Floats, Floats],
    flags: tuple[Bools, Bools, bool],
    content_at: Floats,
    indifference: float,
    step_hours: float,
) -> None:
    """Zhou 2018, Appendix B: put the standing bid back in `offered`, unless a change saves the home money."""
    (old_rows, old_cost, old_gap), (rows, cost, gap), (asked, has_bid, is_gross) = standing, offered, flags
    for home in range(len(asked)):
        old, new, keeps = old_rows[home], rows[home], not asked[home]
        if asked[home]:
            saving = _bill_per_hour(old, offers[home], is_gross) - _bill_per_hour(new, offers[home], is_gross)
            moved_kw = 0.0
            for t in range(old.shape[1]):
                moved_kw += abs(new[_NET_KW, t] - old[_NET_KW, t])
            keeps = has_bid[home] and (
                (saving - indifference * moved_kw) * step_hours + old_cost[home] - cost[home] <= 1e-9
            )
            for side in range(2):
                for t in range(old.shape[1]):
                    content_at[home, side, t] = offers[home, side, t] if keeps else np.nan
        else:
            # One that is asked and keeps its bid has the gap of the search that found no better.
            gap[home] = old_gap[home]
        if keeps:
            cost[home] = old_cost[home]
            for row in range(len(old)):
                for t in range(old.shape[1]):
                    new[row, t] = old[row, t]
