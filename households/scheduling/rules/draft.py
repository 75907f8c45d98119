"""The plans of some homes while their devices are added one at a time."""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Floats, Ints
from households.home import STORE_KINDS, StoreKind
from households.scheduling.planner import HomePlanner
from households.scheduling.rules.charging_range import ChargingRange
from households.scheduling.street import Operation, Street
from households.scheduling.terms import HomePlan


class Draft:
    """Tables are [steps, homes]. All PV runs until `plans` spills what the caps still leave no room for."""

    def __init__(self, planners: Sequence[HomePlanner], plans: Sequence[HomePlan]) -> None:
        """`plans` hold the devices that are already decided."""
        self.homes = [planner.home for planner in planners]
        self.step_hours, self._valuation = planners[0].step_hours, planners[0].valuation
        self._street, self._operation = Street(self.homes, self.step_hours), Operation.of(plans)
        spilled_kw = self._street.pv_kw - self._operation.pv_kw
        self.net_kw = np.column_stack([plan.net_kw for plan in plans]) - spilled_kw
        own_min_kw, fuse_kw = self._street.min_kw(self._operation), self._street.fuse_kw
        self.min_kw = np.maximum(np.column_stack([planner.caps.min_kw for planner in planners]), own_min_kw)
        self.max_kw = np.minimum(np.column_stack([planner.caps.max_kw for planner in planners]), fuse_kw)

    def owners(self, kind: StoreKind) -> Ints:
        """The homes in which a store of this kind can be steered."""
        return np.flatnonzero(
            [kind in home.stores and home.stores[kind].follows_prices for home in self.homes]
        )

    def charging_range(self, kind: StoreKind, set_aside_kw: Floats | float = 0.0) -> ChargingRange:
        """Of the owners' stores, leaving `set_aside_kw` under each import cap for a device that is added later."""
        owners = self.owners(kind)
        caps_kw = self.min_kw[:, owners], np.maximum(self.max_kw - set_aside_kw, self.min_kw)[:, owners]
        homes = [self.homes[owner] for owner in owners.tolist()]
        return ChargingRange(homes, kind, self.step_hours, self.net_kw[:, owners], caps_kw)

    def add_store(self, kind: StoreKind, power_kw: Floats, top_up_kwh: Floats | float = 0.0) -> None:
        owners = self.owners(kind)
        self._operation.store_kw[:, STORE_KINDS.index(kind), owners] = power_kw
        self._operation.top_up_kwh[:, owners] += top_up_kwh
        self.net_kw[:, owners] += power_kw

    def add_appliance(self, home: int, power_kw: Floats) -> None:
        self._operation.appliance_kw[:, home] += power_kw
        self.net_kw[:, home] += power_kw

    def plans(self) -> tuple[HomePlan, ...]:
        street, operation = self._street, self._operation
        spilled_kw = np.clip(self.min_kw - self.net_kw, 0, street.pv_kw)
        net_kw, pv_kw = self.net_kw + spilled_kw, street.pv_kw - spilled_kw
        rapid_cost = self._valuation.rapid_price * operation.top_up_kwh.sum(axis=0)
        stored_value = self._valuation.stored_value * street.stored_kwh(operation)[-1].sum(axis=0)
        return tuple(
            HomePlan(
                net_kw[:, home],
                pv_kw[:, home],
                operation.appliance_kw[:, home],
                operation.store_kw[:, :, home],
                operation.top_up_kwh[:, home],
                float(rapid_cost[home] - stored_value[home]),
            )
            for home in range(len(self.homes))
        )
