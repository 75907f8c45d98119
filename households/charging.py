"""How stored energy follows power, and how full a store can get."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats
from households.home import Home, Store, StoreKind


def stored_change_kwh(
    power_kw: Floats,
    charge_efficiency: Floats | float,
    discharge_efficiency: Floats | float,
    step_hours: float,
) -> Floats:
    """The rise in stored energy for a power at the meter, positive when charging (Hutty 2021, eq. 17)."""
    return step_hours * np.where(power_kw > 0, power_kw * charge_efficiency, power_kw / discharge_efficiency)


def power_for_change_kw(
    change_kwh: Floats,
    charge_efficiency: Floats | float,
    discharge_efficiency: Floats | float,
    step_hours: float,
) -> Floats:
    """The inverse of `stored_change_kwh`."""
    at_meter_kwh = np.where(change_kwh > 0, change_kwh / charge_efficiency, change_kwh * discharge_efficiency)
    return at_meter_kwh / step_hours


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A store's course over a day."""

    charge_kw: Floats
    stored_kwh: Floats
    """At the end of each step."""
    top_up_kwh: Floats
    """What had to come from elsewhere to keep the store from running out."""


def charge_at_once(store: Store, room_kw: Floats, step_hours: float) -> Trajectory:
    """Charge as early as the charger and `room_kw` allow, until the store is full."""
    from households.flat_out import charge_flat_out

    table = np.empty((4, len(store.draw_kwh)))
    table[0], table[1], table[2], table[3] = room_kw, store.max_charge_kw, store.draw_kwh, store.min_kwh
    full_kwh = float(store.max_kwh)
    charge_flat_out(
        table, min(float(store.initial_kwh), full_kwh), full_kwh, store.charge_efficiency * step_hours
    )
    return Trajectory(table[0], table[1], table[2])


def end_of_day_target_kwh(home: Home, kind: StoreKind, step_hours: float) -> float:
    """What a store must hold as the day ends: its ready level, or the nearest that a free network allows."""
    store = home.stores[kind]
    if store.ready_kwh[-1] <= store.min_kwh[-1]:
        return float(store.min_kwh[-1])
    room_kw = home.fuse_kw - home.unshifted_kw + home.pv_kw
    return float(min(store.ready_kwh[-1], charge_at_once(store, room_kw, step_hours).stored_kwh[-1]))
