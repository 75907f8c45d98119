"""Pay for what was delivered of each award. This money comes from outside, and is no part of a bill."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from markets.services.procurement import Award

SERVICES, FLEXIBILITY = "services", "flexibility"
"""What the utility buys, and what the network's operator buys."""


@dataclass(frozen=True, eq=False)
class Provision:
    """What one buyer got on one day."""

    payments: Floats
    """[homes] received."""
    kwh: float
    table: pd.DataFrame


def provision(awards: Sequence[Award], net_kw: Floats, names: Sequence[str], step_hours: float) -> Provision:
    """The table has a row for each bid, with the tenders numbered from 1."""
    payments, kwh, tables = np.zeros(len(names)), 0.0, []
    for number, award in enumerate(awards, start=1):
        tender, delivered_kw = award.tender, award.delivered_kw(net_kw)
        paid = delivered_kw * step_hours * tender.price[:, None]
        payments += paid.sum(axis=0)
        kwh += float(delivered_kw.sum()) * step_hours
        bids = steps, homes = np.nonzero(award.bid_kw)
        columns = {
            "step": steps,
            "tender": number,
            "household": np.array(names, dtype=object)[homes],
            "service": np.where(tender.direction[bids] > 0, "turn-up", "turn-down").astype(object),
            "baseline_kw": award.baseline_kw[bids],
            "bid_kw": award.bid_kw[bids],
            "quota_kw": award.quota_kw[bids],
            "agreed_kw": award.agreed_kw[bids],
            "delivered_kw": delivered_kw[bids],
            "price": tender.price[steps],
            "payment": paid[bids],
        }
        tables.append(pd.DataFrame(columns))
    return Provision(payments, kwh, pd.concat(tables, ignore_index=True))
