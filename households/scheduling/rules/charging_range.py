"""How far a rule may move one kind of store, and still leave a plan that the home can run."""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Bools, Floats
from households.charging import end_of_day_target_kwh, power_for_change_kw, stored_change_kwh
from households.home import Home, StoreKind

_NEGLIGIBLE_KWH = 1e-9


class ChargingRange:
    """One store in each of some homes. Tables are [steps, homes], and a rise is in kWh stored over a step.

    What a rule asks for gives way, in rising order of strength, to: room for PV that a later cap would spill;
    the charge needed later; the caps; and the store's own bounds. So heating passes an import cap before it
    runs cold, while a car keeps the cap and charges elsewhere.
    """

    def __init__(
        self,
        homes: Sequence[Home],
        kind: StoreKind,
        step_hours: float,
        net_kw: Floats,
        caps_kw: tuple[Floats, Floats],
    ) -> None:
        """`net_kw` is each home's power without this store, and `caps_kw` its lowest and highest with it."""
        self._stores = [home.stores[kind] for home in homes]
        self._is_car, self.step_hours = kind == "ev", step_hours
        self.efficiencies = self.stack("charge_efficiency"), self.stack("discharge_efficiency")
        self.max_kwh, self._draw_kwh = self.stack("max_kwh"), self.stack("draw_kwh")
        self._required_kwh = self.stack("min_kwh")
        unspent_kwh = np.maximum(self._required_kwh, self.stack("reserve_kwh") if self._is_car else -np.inf)
        self._required_kwh[-1] = [end_of_day_target_kwh(home, kind, step_hours) for home in homes]
        discharge_kw = self.stack("max_discharge_kw")
        # A car that discharges aims to come home with its reserve, but would not rapid-charge for it.
        self._planned_kwh = np.maximum(self._required_kwh, np.where(discharge_kw > 0, unspent_kwh, -np.inf))

        useful_kw = np.where(self.stack("may_export"), np.inf, np.maximum(net_kw, 0))
        slowest = self.rise_kwh(-np.minimum(discharge_kw, useful_kw))
        fastest = self.rise_kwh(self.stack("max_charge_kw"))
        self._least, self._most = (np.clip(self.rise_kwh(cap - net_kw), slowest, fastest) for cap in caps_kw)
        self._ceiling_kwh = self._room_for_capped_pv_kwh()
        self._floor_kwh = self._needed_kwh(self._most)
        if self._is_car:
            self._bottom_kwh, self._forced = unspent_kwh, np.zeros_like(fastest)
        else:
            self._bottom_kwh, self._forced = self._needed_kwh(fastest), fastest

    def stack(self, name: str) -> Floats:
        """One field of every store, with the homes on the last axis."""
        return np.stack([getattr(store, name) for store in self._stores], axis=-1).astype(float)

    def rise_kwh(self, power_kw: Floats) -> Floats:
        return stored_change_kwh(power_kw, *self.efficiencies, self.step_hours)

    def power_kw(self, rise_kwh: Floats) -> Floats:
        return power_for_change_kw(rise_kwh, *self.efficiencies, self.step_hours)

    def needed_kwh(self, may_charge: Bools) -> Floats:
        """The level from which all that lies ahead can be met by charging in these steps alone."""
        return self._needed_kwh(np.where(may_charge, self._most, np.minimum(self._most, 0)))

    def allowed_kwh(self, step: int, idle_kwh: Floats, wanted_kwh: Floats) -> Floats:
        """The rise nearest to the one wanted, for stores that would end the step at `idle_kwh` if left alone."""
        rise = np.minimum(wanted_kwh, np.maximum(self._ceiling_kwh[step] - idle_kwh, 0))
        rise = np.maximum(rise, self._floor_kwh[step] - idle_kwh)
        rise = np.minimum(np.maximum(rise, self._least[step]), self._most[step])
        rise = np.maximum(rise, np.minimum(self._bottom_kwh[step] - idle_kwh, self._forced[step]))
        return np.minimum(rise, self.max_kwh - idle_kwh)

    def follow(self, aim_kwh: Floats, lowest_kw: Floats, highest_kw: Floats) -> tuple[Floats, Floats]:
        """Head for a level at a power within a range. Gives the power, and the energy got at a rapid charger."""
        lowest, highest = self.rise_kwh(lowest_kw), self.rise_kwh(highest_kw)
        rise_kwh, top_up_kwh = np.zeros((2, *self._draw_kwh.shape))
        level_kwh = self.stack("initial_kwh")
        for step, draw_kwh in enumerate(self._draw_kwh):
            idle_kwh = level_kwh - draw_kwh
            wanted_kwh = np.minimum(np.maximum(aim_kwh[step] - idle_kwh, lowest[step]), highest[step])
            rise_kwh[step] = self.allowed_kwh(step, idle_kwh, wanted_kwh)
            level_kwh = idle_kwh + rise_kwh[step]
            if self._is_car:
                top_up_kwh[step] = np.maximum(self._required_kwh[step] - level_kwh, 0)
                level_kwh += top_up_kwh[step]
        return self.power_kw(rise_kwh), np.where(top_up_kwh > _NEGLIGIBLE_KWH, top_up_kwh, 0)

    def _needed_kwh(self, fastest_kwh: Floats) -> Floats:
        needed_kwh, gain_kwh = self._planned_kwh.copy(), fastest_kwh - self._draw_kwh
        for step in range(len(needed_kwh) - 1, 0, -1):
            before_kwh = np.minimum(needed_kwh[step] - gain_kwh[step], self.max_kwh)
            np.maximum(needed_kwh[step - 1], before_kwh, out=needed_kwh[step - 1])
        return needed_kwh

    def _room_for_capped_pv_kwh(self) -> Floats:
        """The most to hold after each step, if the store is to take all that later export caps hold back."""
        taken_kwh = (np.maximum(self._least, 0) - self._draw_kwh).cumsum(axis=0)
        return self.max_kwh - (np.maximum.accumulate(taken_kwh[::-1])[::-1] - taken_kwh)
