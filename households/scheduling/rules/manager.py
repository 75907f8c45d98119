"""A home manager that follows rules in place of optimising (after Alfaverh 2023, II-C)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Bools, Floats, ratio
from households.home import Appliance, StoreKind
from households.scheduling.planner import HomePlanner
from households.scheduling.rules.draft import Draft
from households.scheduling.terms import HomePlan

_SAME_PRICE = 1e-9


@dataclass(frozen=True, eq=False)
class Outlook:
    """What the manager knows of the day's prices, per kWh for each step."""

    buy: Floats
    sell: Floats
    """What it expects for an export."""
    threshold: float
    """Energy is cheap below this buying price and dear above it."""

    @property
    def is_cheap(self) -> Bools:
        """[steps, 1]"""
        return self.buy[:, None] < self.threshold - _SAME_PRICE

    @property
    def is_dear(self) -> Bools:
        """[steps, 1]"""
        return self.buy[:, None] > self.threshold + _SAME_PRICE

    @property
    def is_peak(self) -> Bools:
        """[steps, 1] dear steps that cost at least the mean of the dear steps."""
        mean_dear_price = ratio(self.buy @ self.is_dear, self.is_dear.sum(), np.inf)
        return self.buy[:, None] > mean_dear_price - _SAME_PRICE


def manage(planners: Sequence[HomePlanner], outlook: Outlook, sale_kw: float) -> tuple[HomePlan, ...]:
    """A plan for each home, within its caps. `sale_kw` is the most that a car exports."""
    draft = Draft(planners, [planner.idle_plan() for planner in planners])
    for column, home in enumerate(draft.homes):
        for appliance in home.appliances:
            draft.add_appliance(column, _appliance_kw(appliance, draft, column, outlook))
    for kind in ("water_heater", "heat_pump"):
        if draft.owners(kind).size:
            _heat(draft, kind, outlook)
    if draft.owners("battery").size:
        _run_batteries(draft, outlook)
    if draft.owners("ev").size:
        _run_cars(draft, outlook, sale_kw)
    return draft.plans()


def _appliance_kw(appliance: Appliance, draft: Draft, home: int, outlook: Outlook) -> Floats:
    """Run where it passes the import cap least, then where it costs least, then as its home's timing says."""
    net_kw, power_kw, block = draft.net_kw[:, home], appliance.power_kw, np.ones(appliance.block_steps)
    own_kw = np.clip(-net_kw, 0, power_kw)
    free_kw = np.clip(draft.min_kw[:, home] - net_kw, 0, power_kw)
    cost = outlook.buy * (power_kw - own_kw) + outlook.sell * (own_kw - free_kw)
    over_cap_kw = np.clip(net_kw + power_kw - draft.max_kw[:, home], 0, power_kw)
    starts = np.flatnonzero(appliance.may_start)[:: -1 if draft.homes[home].timing == "latest" else 1]
    keys = [np.convolve(key, block)[len(block) - 1 :][starts].round(9) for key in (cost, over_cap_kw)]
    # The best blocks can leave gaps too short for the rest, which blocks packed from one end never do.
    for order in (starts[np.lexsort(keys)], starts):
        is_on, due = np.zeros(len(net_kw), dtype=bool), int(appliance.blocks_due.sum())
        for start in order.tolist():
            if due and not is_on[start : start + len(block)].any():
                is_on[start : start + len(block)], due = True, due - 1
        if not due:
            break
    return power_kw * is_on


def _heat(draft: Draft, kind: StoreKind, outlook: Outlook) -> None:
    """Hold the usual level, but while energy is dear regain it from spare PV alone."""
    charging, spare_kw = draft.charging_range(kind), np.maximum(-draft.net_kw[:, draft.owners(kind)], 0)
    highest_kw = np.where(outlook.is_dear, spare_kw, np.inf)
    aim_kwh = charging.stack("ready_kwh")
    if kind == "water_heater":
        aim_kwh = np.where(_waits(draft, kind), charging.needed_kwh(~outlook.is_dear), aim_kwh)
    draft.add_store(kind, *charging.follow(aim_kwh, np.full_like(spare_kw, -np.inf), highest_kw))


def _waits(draft: Draft, kind: StoreKind) -> Bools:
    """[owners] whose store charges only when it can wait no longer. Rules draw no lots, so the rest start at once."""
    return np.array([draft.homes[owner].timing == "latest" for owner in draft.owners(kind).tolist()])


def _run_batteries(draft: Draft, outlook: Outlook) -> None:
    """Store spare PV, and supply the home unless energy is cheap."""
    net_kw = draft.net_kw[:, draft.owners("battery")]
    wanted_kw = np.where(outlook.is_cheap, np.maximum(-net_kw, 0), -net_kw)
    charging = draft.charging_range("battery", set_aside_kw=_cars_need_kw(draft))
    draft.add_store("battery", *charging.follow(np.zeros_like(net_kw), wanted_kw, wanted_kw))


def _cars_need_kw(draft: Draft) -> Floats:
    """The least charging that gets each car through its day, which a battery must leave room for."""
    need_kw, owners = np.zeros_like(draft.net_kw), draft.owners("ev")
    if np.intersect1d(owners, draft.owners("battery")).size:
        nothing = need_kw[:, owners]
        need_kw[:, owners] = np.maximum(draft.charging_range("ev").follow(nothing, nothing, nothing)[0], 0)
    return need_kw


def _run_cars(draft: Draft, outlook: Outlook, sale_kw: float) -> None:
    """Store spare PV, charge unless energy is dear, and discharge when that pays for putting the energy back."""
    charging, net_kw = draft.charging_range("ev"), draft.net_kw[:, draft.owners("ev")]
    is_dear, spare_kw = outlook.is_dear, np.maximum(-net_kw, 0)
    refill_prices = outlook.buy[~is_dear[:, 0]]
    break_even = (refill_prices.mean() if refill_prices.size else np.inf) / np.prod(
        charging.efficiencies, axis=0
    )
    supplies = is_dear & (outlook.buy[:, None] > break_even)
    sells = supplies & outlook.is_peak & (outlook.sell[:, None] > break_even)
    needed_kwh = charging.needed_kwh(~is_dear)
    ready_kwh = np.maximum(needed_kwh, charging.stack("ready_kwh"))
    aim_kwh = np.where(supplies | _waits(draft, "ev"), needed_kwh, ready_kwh)
    lowest_kw = np.where(outlook.is_cheap | (net_kw < 0), spare_kw, -net_kw - sale_kw * sells)
    draft.add_store("ev", *charging.follow(aim_kwh, lowest_kw, np.where(is_dear, spare_kw, np.inf)))
