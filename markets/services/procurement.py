"""Run a tender: homes bid, quotas are shared out, and homes bid again within them (Zhou 2020, 5.1.2)."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Bools, Floats
from cosim.errors import SolverError
from cosim.signals import Tender
from households.scheduling.terms import HomePlan
from markets.services.bidder import Bidder, Position
from markets.services.quotas import NEGLIGIBLE_KW, fair_quotas_kw

_NEGLIGIBLE_PRICE = 1e-7


@dataclass(frozen=True, eq=False)
class Award:
    """What one tender bought. Tables are [steps, homes], and provision is positive in either direction."""

    tender: Tender
    baseline_kw: Floats
    """The net power from which provision is measured."""
    bid_kw: Floats
    quota_kw: Floats
    agreed_kw: Floats

    def delivered_kw(self, net_kw: Floats) -> Floats:
        return np.clip(self.tender.direction * (net_kw - self.baseline_kw), 0, self.agreed_kw)


@dataclass(frozen=True, eq=False)
class Commitments:
    """The homes' plans after the tenders so far. A later tender never undoes an earlier one."""

    positions: tuple[Position, ...]
    plans: tuple[HomePlan, ...]
    awards: tuple[Award, ...] = ()

    def after(self, tender: Tender) -> "Commitments":
        baseline_kw = np.column_stack([plan.net_kw for plan in self.plans])
        lowest_kw, highest_kw = self._bands_kw(tender, baseline_kw)
        bidders = {
            home: Bidder(
                self.positions[home], self.plans[home], tender.direction[:, home] > 0, tender.may_spill
            )
            for home in np.flatnonzero(tender.direction.any(axis=0)).tolist()
        }

        def bid(plans: list[HomePlan], asked: Bools, quota_kw: Floats) -> Floats:
            """Eqs. 36 to 38. Replaces the plans of homes asked in any step, and returns what all provide."""
            low_kw = np.maximum(lowest_kw, np.where(tender.direction < 0, baseline_kw - quota_kw, -np.inf))
            high_kw = np.minimum(highest_kw, np.where(tender.direction > 0, baseline_kw + quota_kw, np.inf))
            for home in np.flatnonzero(asked.any(axis=0)).tolist():
                plans[home], direction = self.plans[home], tender.direction[:, home]
                if not (bidders[home].is_flexible and quota_kw[:, home].any()):
                    continue
                # A user's own dispatch may leave a plan that the home's model rules out. It then stands.
                with suppress(SolverError):
                    plan = bidders[home].answer(direction * tender.price, (low_kw[:, home], high_kw[:, home]))
                    if (direction * (plan.net_kw - baseline_kw[:, home]) > NEGLIGIBLE_KW).any():
                        plans[home] = plan
            provided_kw = tender.direction * (np.column_stack([plan.net_kw for plan in plans]) - baseline_kw)
            return np.where(provided_kw > NEGLIGIBLE_KW, provided_kw, 0)

        plans = list(self.plans)
        bid_kw = bid(plans, tender.direction != 0, np.full(baseline_kw.shape, np.inf))
        quota_kw = fair_quotas_kw(tender, bid_kw)
        agreed_kw = np.minimum(bid(plans, quota_kw < bid_kw - NEGLIGIBLE_KW, quota_kw), quota_kw)
        award = Award(tender, baseline_kw, bid_kw, quota_kw, agreed_kw)
        return Commitments(self.positions, tuple(plans), (*self.awards, award))

    def _bands_kw(self, tender: Tender, baseline_kw: Floats) -> tuple[Floats, Floats]:
        """The net power that each home may move to: never against a call or a network price, nor past a bound."""
        network_price = np.column_stack([position.network_price for position in self.positions])
        lowest_kw = np.where(network_price < -_NEGLIGIBLE_PRICE, np.inf, -np.inf)
        highest_kw = np.where(network_price > _NEGLIGIBLE_PRICE, -np.inf, np.inf)
        for call in (*(award.tender for award in self.awards), tender):
            lowest_kw = np.where(call.direction > 0, np.inf, np.maximum(lowest_kw, call.bounds_kw[0]))
            highest_kw = np.where(call.direction < 0, -np.inf, np.minimum(highest_kw, call.bounds_kw[1]))
        return np.minimum(lowest_kw, baseline_kw), np.maximum(highest_kw, baseline_kw)
