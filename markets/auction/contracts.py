"""A day's trades, and what is owed when the meters do not bear them out (Zhou 2020, Table 1 and eq. 32)."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats, Ints
from markets.settlement import Readings


@dataclass(frozen=True, eq=False)
class Contracts:
    """Each array has a value for each trade, in the order that they were made."""

    step: Ints
    buyer: Ints
    seller: Ints
    kwh: Floats
    price: Floats

    def by_home(self, party: Ints, amounts: Floats, shape: tuple[int, ...]) -> Floats:
        """[steps, homes] an amount for each trade, added up by its buyer or by its seller."""
        table = np.zeros(shape)
        np.add.at(table, (self.step, party), amounts)
        return table

    def kept_kwh(self, party: Ints, metered_kwh: Floats) -> Floats:
        """How much of each trade this side honours. The meter serves a home's trades first, oldest first."""
        left_kwh, kept_kwh = metered_kwh.tolist(), []
        for step, home, kwh in zip(self.step.tolist(), party.tolist(), self.kwh.tolist(), strict=True):
            kept_kwh.append(min(kwh, left_kwh[step][home]))
            left_kwh[step][home] -= kept_kwh[-1]
        return np.array(kept_kwh)


@dataclass(frozen=True, eq=False)
class Fulfilment:
    """What became of each trade. A side that falls short pays what the other loses by going to the retailer."""

    delivered_kwh: Floats
    buyer_penalty: Floats
    seller_penalty: Floats

    @classmethod
    def of(cls, contracts: Contracts, readings: Readings) -> "Fulfilment":
        taken_kwh = contracts.kept_kwh(contracts.buyer, readings.import_kwh)
        given_kwh = contracts.kept_kwh(contracts.seller, readings.export_kwh)
        delivered_kwh, tariff = np.minimum(taken_kwh, given_kwh), readings.tariff
        return cls(
            delivered_kwh,
            (given_kwh - delivered_kwh) * (contracts.price - tariff.export_price[contracts.step]),
            (taken_kwh - delivered_kwh) * (tariff.import_price[contracts.step] - contracts.price),
        )
