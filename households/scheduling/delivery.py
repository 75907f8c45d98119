"""Carry out a day's plan under curtailment, with stored energy following what really happens."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Bools, Floats
from cosim.schedule import Schedule
from cosim.signals import Signal
from households.home import BATTERY, EV
from households.scheduling.street import Operation, Street


class StreetDelivery:
    """Meets `cosim.protocols.Delivery`.

    After a cut, cars and heating make up what they missed as soon as they may. A battery keeps to its planned
    power as far as its charge allows. `turns_up` is [steps, homes]: where a home has promised more net power,
    and so would not take up room for PV that was held back.
    """

    def __init__(
        self, street: Street, plan: Operation, signal: Signal, first_step: int, turns_up: Bools | bool = False
    ) -> None:
        self.street, self._turns_up = street, turns_up
        self.operation = plan.copy()
        self._planned_kwh = street.stored_kwh(plan)
        self._stored_kwh = self._planned_kwh[first_step].copy()
        self._steps = slice(first_step, first_step)
        self._min_kw = np.maximum(signal.min_kw if signal.is_envelope else -np.inf, -street.fuse_kw)
        self._max_kw = np.minimum(signal.max_kw if signal.is_envelope else np.inf, street.fuse_kw)
        self._kvar_change = np.zeros_like(street.net_kvar)
        self.cut_kwh = 0.0
        """Import and export that homes wanted as each step came, and were refused."""

    def propose(self) -> Schedule | None:
        first, day_steps = self._steps.stop, len(self.street.demand_kw)
        if first == day_steps:
            return None
        # With nothing stored, no step depends on an earlier one.
        self._steps = slice(first, first + 1 if self.street.has_stores else day_steps)
        if not np.allclose(self._stored_kwh, self._planned_kwh[first], rtol=0, atol=1e-9):
            self._depart_from_plan(first)
            wanted = self._wanted()
            shape = self.street.demand_kw.shape
            min_kw, max_kw = (
                np.broadcast_to(cap, shape)[self._steps] for cap in (self._min_kw, self._max_kw)
            )
            self._cut_to(np.clip(wanted.net_kw, min_kw, np.maximum(max_kw, wanted.firm_kw)))
        return self._wanted()

    def accept(self, net_kw: Floats) -> None:
        self.cut_kwh += self._cut_to(net_kw)
        if not self.street.has_stores:
            return
        street, now = self.street, self.operation[self._steps]
        self._stored_kwh += street.change_kwh(now, self._steps)[0]
        is_last = self._steps.stop == len(street.demand_kw)
        needed_kwh = street.car_target_kwh if is_last else street.min_kwh[self._steps.start, EV]
        # Rapid charging is paid for only as far as the car really needs it.
        extra_kwh = np.maximum(needed_kwh - self._stored_kwh[EV], -now.top_up_kwh[0] if is_last else 0)
        now.top_up_kwh[0] += extra_kwh
        self._stored_kwh[EV] += extra_kwh

    def adjust_inverters(self, pv_change_kw: Floats, kvar_change: Floats) -> None:
        self.operation.pv_kw[:] = np.clip(self.operation.pv_kw + pv_change_kw, 0, self.street.pv_kw)
        self._kvar_change += kvar_change

    @property
    def schedule(self) -> Schedule:
        day = slice(None)
        opening_kwh = self.street.stored_kwh(self.operation)[:-1]
        curtailable_kw = self.street.curtailable_kw(self.operation, day, opening_kwh).sum(axis=1)
        schedule = self.street.schedule(self.operation, day, curtailable_kw)
        held_back_kw = np.where(self._turns_up, 0, schedule.held_back_kw)
        return replace(schedule, net_kvar=schedule.net_kvar + self._kvar_change, held_back_kw=held_back_kw)

    def _curtailable_kw(self) -> Floats:
        return self.street.curtailable_kw(self.operation[self._steps], self._steps, self._stored_kwh[None])

    def _wanted(self) -> Schedule:
        return self.street.schedule(
            self.operation[self._steps], self._steps, self._curtailable_kw().sum(axis=1)
        )

    def _depart_from_plan(self, step: int) -> None:
        """Set each store's power from what it holds now, not from what the plan expected."""
        street, power_kw = self.street, self.operation.store_kw[step]
        idle_kwh = self._stored_kwh - street.draw_kwh[step]
        idle_kwh[EV] += self.operation.top_up_kwh[step]
        catching_up_kw = street.power_for_kw(self._planned_kwh[step + 1] - idle_kwh)
        catching_up_kw[BATTERY] = -np.inf
        floor_kwh = street.min_kwh[step].copy()
        floor_kwh[EV] = np.maximum(floor_kwh[EV], street.reserve_kwh[EV])
        lowest_kw = np.clip(street.power_for_kw(floor_kwh - idle_kwh), -street.max_discharge_kw[step], 0)
        highest_kw = np.clip(street.power_for_kw(street.max_kwh - idle_kwh), 0, street.max_charge_kw[step])
        power_kw[:] = np.clip(np.maximum(power_kw, catching_up_kw), lowest_kw, highest_kw)
        # Another store may now take less than was planned, and a V2H car may not export the difference.
        if (supply_kw := np.maximum(-power_kw[EV], 0) * ~street.car_may_export).any():
            power_kw[EV] += np.clip(-self._wanted().net_kw[0], 0, supply_kw)

    def _cut_to(self, net_kw: Floats) -> float:
        """Share a change in net power between the devices, and return its kWh. PV is the last to be cut."""
        now = self.operation[self._steps]
        change_kw = net_kw - self._wanted().net_kw
        if not change_kw.any():
            return 0.0
        import_cut_kw, export_cut_kw = np.maximum(-change_kw, 0), np.maximum(change_kw, 0)
        for kind, curtailable_kw in enumerate(self._curtailable_kw().swapaxes(0, 1)):
            cut_kw = np.minimum(import_cut_kw, curtailable_kw)
            now.store_kw[:, kind] -= cut_kw
            import_cut_kw -= cut_kw
        for kind in (EV, BATTERY):
            cut_kw = np.clip(-now.store_kw[:, kind], 0, export_cut_kw)
            now.store_kw[:, kind] += cut_kw
            export_cut_kw -= cut_kw
        now.pv_kw[:] = np.maximum(now.pv_kw - export_cut_kw, 0)
        return float(np.abs(change_kw).sum()) * self.street.step_hours
