"""Turn each home's equipment, with demand, weather and travel, into homes ready to plan."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.notices import Notices, name_some
from cosim.timeline import Timeline
from households.devices.ev import CHARGE_EFFICIENCY, EvSettings
from households.home import Appliance, Home, Store, StoreKind, constant
from households.inputs.meters import meter_profiles, read_charging_sessions
from households.population.equipment import Equipment
from households.population.sky import Sky
from households.profiles.demand import synthetic_demand_kw
from households.profiles.travel import Travel, synthetic_travel, travel_from_sessions
from households.settings import HouseholdSettings


class Population:
    """Builds homes that share one timeline, one seed and one weather."""

    def __init__(
        self,
        settings: HouseholdSettings,
        timeline: Timeline,
        seed: int,
        notices: Notices,
        sky: Sky | None = None,
    ) -> None:
        self.settings, self.timeline, self.seed, self.notices = settings, timeline, seed, notices
        self._sky = sky or Sky(settings, timeline, seed)
        self.weather = self._sky.weather
        notices.add(*self._sky.notices)

    def with_seed(self, seed: int, notices: Notices) -> "Population":
        """Other people under the same weather, which is not worked out again."""
        return Population(self.settings, self.timeline, seed, notices, self._sky)

    def before(self, days: int) -> "Population":
        """The same population on the days that lead up to these, for forecasts and a settled start."""
        sky = self._sky.before(days)
        return Population(self.settings, sky.timeline, self.seed, Notices(), sky)

    def homes(self, equipment: Sequence[Equipment]) -> tuple[Home, ...]:
        demand_kw, pv_kw = self._demand_kw(equipment), self._pv_kw(equipment)
        homes = tuple(
            Home(
                name=home.name,
                demand_kw=np.ascontiguousarray(demand_kw[:, column]),
                pv_kw=pv_kw.get(home.name, constant(0, len(self.timeline))),
                stores=self._stores(home),
                appliances=self._appliances(home),
                inverter_kw=max(home.pv.kw, float(pv_kw[home.name].max())) if home.pv else 0.0,
                fuse_kw=self.settings.fuse_kw(home.phases),
                power_factor=self.settings.power_factor,
                trades=home.trades,
                connection_rank=home.connection_rank,
                timing=self.settings.timing,
            )
            for column, home in enumerate(equipment)
        )
        self._notice_blown_fuses(homes)
        return homes

    def _demand_kw(self, equipment: Sequence[Equipment]) -> Floats:
        settings, names = self.settings, [home.name for home in equipment]
        if settings.demand == "synthetic":
            self.notices.add("Household demand is synthetic, not measured.")
            return synthetic_demand_kw(self.timeline, names, self.seed, settings.annual_kwh)
        named = {home.name: home.meter for home in equipment if home.meter}
        return meter_profiles(
            settings.demand, settings.meters, self.timeline, names, self.seed, self.notices, named=named
        )

    def _pv_kw(self, equipment: Sequence[Equipment]) -> dict[str, Floats]:
        roofs = {home.name: home.pv for home in equipment if home.pv}
        path = self.settings.pv.measured
        if path is None or not roofs:
            return {
                name: pv.output_kw(self.weather, self.timeline, name, self.seed) for name, pv in roofs.items()
            }
        self.notices.add(f"PV output is as measured in {path.name}, whatever size each home's PV is given.")
        # A home's named meter is in the demand file, so it only applies if the PV is in that file too.
        named = {home.name: home.meter for home in equipment if home.meter and path == self.settings.demand}
        measured_kw = meter_profiles(
            path,
            self.settings.meters,
            self.timeline,
            list(roofs),
            self.seed,
            self.notices,
            named=named,
            kind="pv",
        )
        return dict(zip(roofs, np.maximum(measured_kw, 0).T, strict=True))

    def _stores(self, home: Equipment) -> dict[StoreKind, Store]:
        stores: dict[StoreKind, Store] = {}
        if home.battery:
            stores["battery"] = home.battery.store(len(self.timeline))
        if home.water_heater:
            self.notices.add("Hot-water use is synthetic, and its heating is added to household demand.")
            stores["water_heater"] = home.water_heater.store(
                self.timeline, home.name, self.seed, self.notices
            )
        if home.heat_pump:
            stores["heat_pump"] = home.heat_pump.store(
                self.timeline, home.name, self.seed, self.weather.temperature_c
            )
        if home.ev:
            stores["ev"] = home.ev.store(self._travel(home.ev, home.name), self.timeline.step_hours)
        return stores

    def _appliances(self, home: Equipment) -> tuple[Appliance, ...]:
        if home.appliances is None:
            return ()
        self.notices.add("Flexible appliances are added to household demand, not taken out of it.")
        return home.appliances.appliances(self.timeline, home.name, self.seed, self.notices)

    def _travel(self, car: EvSettings, home: str) -> Travel:
        if self._sessions is not None:
            return travel_from_sessions(
                self._sessions, self.timeline, home, self.seed, self.notices, CHARGE_EFFICIENCY
            )
        self.notices.add(f"Car trips are synthetic, at {car.weekly_miles:g} miles a week on average.")
        return synthetic_travel(
            self.timeline,
            home,
            self.seed,
            self.weather.temperature_c,
            car.miles_per_kwh,
            car.weekly_miles,
            unused_share=car.unused_share,
            habit=car.habit,
        )

    @cached_property
    def _sessions(self) -> pd.DataFrame | None:
        path = self.settings.ev.sessions
        return None if path is None else read_charging_sessions(path, self.settings.meters, self.notices)

    def _notice_blown_fuses(self, homes: Sequence[Home]) -> None:
        blown = [home.name for home in homes if (home.unshifted_kw - home.pv_kw).max() > home.fuse_kw]
        if blown:
            self.notices.add(
                f"Demand alone passes the {self.settings.fuse_a:g} A fuse at {name_some(blown)}. It is not cut."
            )
