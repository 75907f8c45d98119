"""All the homes of one market day side by side, as tables, and what their devices do."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Literal

import numpy as np

from cosim.arrays import Floats
from cosim.schedule import NEGLIGIBLE_KW, Reach, Schedule
from households.charging import end_of_day_target_kwh, power_for_change_kw, stored_change_kwh
from households.home import BATTERY, EV, HEAT_PUMP, STORE_KINDS, WATER_HEATER, Home
from households.scheduling.terms import HomePlan


def _side_by_side(by_home: list[Floats]) -> Floats:
    """`np.stack` on a new last axis, in a quarter of its time."""
    table = np.array(by_home)
    return table.transpose(*range(1, table.ndim), 0).copy()


@dataclass(frozen=True, eq=False)
class Operation:
    """What every home's devices do. Tables are [steps, homes], or [steps, kinds, homes] for stores."""

    pv_kw: Floats
    appliance_kw: Floats
    store_kw: Floats
    top_up_kwh: Floats

    @classmethod
    def of(cls, plans: Sequence[HomePlan]) -> "Operation":
        return cls(*(_side_by_side([getattr(plan, item.name) for plan in plans]) for item in fields(cls)))

    @property
    def discharge_kw(self) -> Floats:
        """Power given back by batteries and cars. A heat pump that waits gives nothing back."""
        return np.maximum(-self.store_kw[:, BATTERY], 0) + np.maximum(-self.store_kw[:, EV], 0)


class Street:
    """The homes of one market day. A store that a home lacks has no power and no capacity."""

    def __init__(self, homes: Sequence[Home], step_hours: float) -> None:
        self.homes, self.step_hours = tuple(homes), step_hours
        self.demand_kw = _side_by_side([home.demand_kw for home in homes])
        self.pv_kw = _side_by_side([home.pv_kw for home in homes])
        self.fuse_kw = np.array([home.fuse_kw for home in homes], dtype=float)
        self.most_export_kw = np.array([home.most_export_kw for home in homes], dtype=float)
        self.kvar_per_kw = np.tan(np.arccos([home.power_factor for home in homes]))
        self.net_kvar = self.demand_kw * self.kvar_per_kw

        self._stores = [store for home in homes for store in home.stores.values()]
        places = [
            (STORE_KINDS.index(kind), owner) for owner, home in enumerate(homes) for kind in home.stores
        ]
        self._kinds, self._owners = np.array(places, int).reshape(-1, 2).T
        self.has_store = np.zeros((len(STORE_KINDS), len(homes)), bool)
        self.has_store[self._kinds, self._owners] = True
        by_step = (len(self.demand_kw),)
        self.min_kwh = self._stack("min_kwh", by_step)
        self.max_charge_kw = self._stack("max_charge_kw", by_step)
        self.max_discharge_kw = self._stack("max_discharge_kw", by_step)
        self.draw_kwh = self._stack("draw_kwh", by_step)
        self.base_kw = self._stack("base_kw", by_step)
        self.initial_kwh = self._stack("initial_kwh")
        self.max_kwh = self._stack("max_kwh")
        self.reserve_kwh = self._stack("reserve_kwh")
        self.direct_gain = self._stack("direct_gain")
        self.self_discharge_per_day = self._stack("self_discharge_per_day")
        self.car_may_export = self._stack("may_export", absent=1.0)[EV] > 0
        self.efficiencies = (
            self._stack("charge_efficiency", absent=1.0),
            self._stack("discharge_efficiency", absent=1.0),
        )

    def _stack(self, name: str, leading: tuple[int, ...] = (), absent: float = 0.0) -> Floats:
        table = np.full((*leading, len(STORE_KINDS), len(self.homes)), absent)
        if self._stores:
            table[..., self._kinds, self._owners] = np.array(
                [getattr(store, name) for store in self._stores]
            ).T
        return table

    @cached_property
    def car_target_kwh(self) -> Floats:
        return np.array(
            [
                end_of_day_target_kwh(home, "ev", self.step_hours) if "ev" in home.stores else 0.0
                for home in self.homes
            ]
        )

    @cached_property
    def reach(self) -> Reach:
        appliance_kw = np.zeros_like(self.demand_kw)
        exporting_kw = self.max_discharge_kw.copy()
        exporting_kw[:, EV] *= self.car_may_export
        for column, home in enumerate(self.homes):
            if home.appliances:
                appliance_kw[:, column] = sum(appliance.power_kw for appliance in home.appliances)
        unshifted_kw = self.demand_kw + self.base_kw.sum(axis=1)
        lowest_kw = unshifted_kw - self.pv_kw - self.max_discharge_kw.sum(axis=1)
        lowest_kw = np.maximum(lowest_kw, np.minimum(unshifted_kw - self.pv_kw - exporting_kw.sum(axis=1), 0))
        highest_kw = np.minimum(unshifted_kw + appliance_kw + self.max_charge_kw.sum(axis=1), self.fuse_kw)
        return Reach(
            lowest_kw=np.maximum(lowest_kw, -self.most_export_kw),
            highest_kw=np.maximum(highest_kw, unshifted_kw),
            # A heat pump can wait, but not for long, so a range fixed in advance has to leave room for it.
            firm_kw=np.maximum(unshifted_kw - self.pv_kw, 0),
            net_kvar=self.net_kvar,
            connection_order=np.argsort(
                [home.connection_rank for home in self.homes], kind="stable"
            ).argsort(),
        )

    def by_period(self, quantity: Literal["demand", "pv"], periods: int) -> Floats:
        """[periods, homes] steady through a step, where a home has nothing finer."""
        table, name = getattr(self, f"{quantity}_kw").repeat(periods, axis=0), f"{quantity}_by_period_kw"
        for column, home in enumerate(self.homes if periods > 1 else ()):
            if (finer_kw := getattr(home, name)) is not None:
                table[:, column] = finer_kw.ravel()
        return table

    def rise_kwh(self, store_kw: Floats, pv_kw: Floats) -> Floats:
        """What this power at the meter adds to each store over a step, beside this PV output [steps, homes]."""
        rise_kwh = stored_change_kwh(store_kw, *self.efficiencies, self.step_hours)
        if self.direct_gain.any():
            rise_kwh += self.direct_gain * np.clip(store_kw, 0, pv_kw[:, None]) * self.step_hours
        return rise_kwh

    def change_kwh(self, operation: Operation) -> Floats:
        """[steps, kinds, homes] the rise in each store."""
        change_kwh = self.rise_kwh(operation.store_kw, operation.pv_kw)
        change_kwh[:, EV] += operation.top_up_kwh
        return change_kwh - self.draw_kwh

    def stored_kwh(self, operation: Operation) -> Floats:
        """[steps + 1, kinds, homes] stored energy at the start of each step, and at the day's end."""
        return np.concatenate([self.initial_kwh[None], self.change_kwh(operation)]).cumsum(axis=0)

    def power_for_kw(self, change_kwh: Floats) -> Floats:
        return power_for_change_kw(change_kwh, *self.efficiencies, self.step_hours)

    def curtailable_kw(self, operation: Operation, opening_kwh: Floats) -> Floats:
        """[steps, kinds, homes] how much less each store could draw without running out.

        A car may be cut to nothing, since it can charge elsewhere.
        """
        needed_kw = self.power_for_kw(self.min_kwh + self.draw_kwh - opening_kwh)
        needed_kw[:, EV] = 0
        return np.maximum(operation.store_kw - np.maximum(needed_kw, -self.base_kw), 0)

    def min_kw(self, operation: Operation) -> Floats:
        """[steps, homes] the lowest net power: its own limit, or none while a car that may not export discharges."""
        return np.where(
            ~self.car_may_export & (operation.store_kw[:, EV] < -NEGLIGIBLE_KW), 0, -self.most_export_kw
        )

    def schedule(self, operation: Operation, curtailable_kw: Floats) -> Schedule:
        """What the network sees. `curtailable_kw` is [steps, homes]."""
        devices_kw = (self.base_kw + operation.store_kw).sum(axis=1) + operation.appliance_kw
        net_kw = self.demand_kw + devices_kw - operation.pv_kw
        return Schedule(
            net_kw=net_kw,
            net_kvar=self.net_kvar,
            firm_kw=np.maximum(net_kw - curtailable_kw, 0),
            pv_kw=operation.pv_kw,
            other_generation_kw=operation.discharge_kw,
            held_back_kw=np.clip(net_kw - self.min_kw(operation), 0, self.pv_kw - operation.pv_kw),
        )

    def planned_schedule(self, operation: Operation) -> Schedule:
        """A whole day's plan, in which appliances count as flexible because they can still be moved."""
        curtailable_kw = self.curtailable_kw(operation, self.stored_kwh(operation)[:-1]).sum(axis=1)
        return self.schedule(operation, curtailable_kw + operation.appliance_kw)

    def device_power_kw(self, operation: Operation) -> dict[str, Floats]:
        """A whole day's power by device, under the names that results use."""
        power_kw = self.base_kw + operation.store_kw
        return {
            "demand_kw": self.demand_kw,
            "flexible_kw": operation.appliance_kw + power_kw[:, WATER_HEATER],
            "heat_pump_kw": power_kw[:, HEAT_PUMP],
            "ev_kw": power_kw[:, EV],
            "battery_kw": power_kw[:, BATTERY],
            "pv_kw": operation.pv_kw,
            "pv_curtailed_kw": self.pv_kw - operation.pv_kw,
        }
