"""Turn each home's equipment, with demand, weather and travel, into homes ready to plan."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.notices import Notice, Notices, as_notice
from cosim.timeline import Timeline
from households.devices.ev import CHARGE_EFFICIENCY, EvSettings
from households.home import Appliance, Home, Store, StoreKind
from households.population.demand import Demand
from households.population.drivers import driver_travel
from households.population.equipment import Equipment
from households.population.feeder_total import follow_feeder_total
from households.population.generation import Generation
from households.population.surroundings import Surroundings
from households.profiles.travel import Travel, travel_from_sessions
from households.profiles.variation import with_means
from households.settings import HouseholdSettings


class Population:
    """Builds homes that share one timeline, one seed and one weather."""

    def __init__(
        self,
        settings: HouseholdSettings,
        timeline: Timeline,
        seed: int,
        notices: Notices,
        around: Surroundings | None = None,
    ) -> None:
        self.settings, self.timeline, self.seed, self.notices = settings, timeline, seed, notices
        self._around = around or Surroundings(settings, timeline, seed)
        self.weather = self._around.weather
        notices.add(*self._around.notices)

    def with_seed(self, seed: int, notices: Notices) -> "Population":
        """Other people under the same weather, which is not worked out again."""
        return Population(self.settings, self.timeline, seed, notices, self._around)

    def before(self, days: int) -> "Population":
        """The same people on the days that lead up to these, for forecasts and a settled start."""
        around = self._around.before(days)
        return Population(self.settings, around.timeline, self.seed, _OfEarlierDays(self.notices), around)

    def homes(self, equipment: Sequence[Equipment]) -> tuple[Home, ...]:
        return self.homes_and_total(equipment)[0]

    def homes_and_total(self, equipment: Sequence[Equipment]) -> tuple[tuple[Home, ...], pd.DataFrame | None]:
        """The homes and, with a feeder total, `time`, `phase`, `measured_kw`, `modelled_kw` and `unscaled_kw`."""
        demand = Demand(self._around, equipment, self.seed, self.notices)
        generation = Generation(self._around, equipment, self.seed, self.notices)
        stores = [self._stores(each) for each in equipment]
        total = follow_feeder_total(self._around, equipment, demand, generation, stores, self.notices)
        demand_kw, pv_kw = demand.power.kw, generation.kw
        fuse_kw = [self._fuse_kw(*each) for each in zip(equipment, demand_kw, pv_kw, strict=True)]
        rating_kw = generation.rating_kw.tolist()
        is_finer = self.timeline.periods > 1
        if is_finer:
            demand_by_period_kw = demand.power.by_period_kw(np.array(fuse_kw)[:, None, None])
            pv_by_period_kw = generation.by_period_kw
        for row, each in enumerate(equipment):
            if each.export_limit_kw is not None:
                room_kw = sum((store.base_kw for store in stores[row].values()), each.export_limit_kw)
                pv_kw[row] = np.minimum(pv_kw[row], demand_kw[row] + room_kw)
                if is_finer:
                    most_kw = demand_by_period_kw[row] + np.reshape(room_kw, (-1, 1))
                    pv_by_period_kw[row] = _limited_kw(pv_by_period_kw[row], pv_kw[row], most_kw)
        homes = tuple(
            Home(
                name=each.name,
                demand_kw=demand_kw[row],
                pv_kw=pv_kw[row],
                stores=stores[row],
                appliances=self._appliances(each),
                inverter_kw=rating_kw[row],
                fuse_kw=fuse_kw[row],
                power_factor=each.power_factor or self.settings.power_factor,
                trades=each.trades,
                connection_rank=each.connection_rank,
                timing=self.settings.timing,
                demand_by_period_kw=demand_by_period_kw[row] if is_finer else None,
                pv_by_period_kw=pv_by_period_kw[row] if is_finer else None,
                export_limit_kw=np.inf if each.export_limit_kw is None else each.export_limit_kw,
            )
            for row, each in enumerate(equipment)
        )
        self._notice_blown_fuses(homes)
        return homes, total

    def _fuse_kw(self, customer: Equipment, demand_kw: Floats, pv_kw: Floats) -> float:
        """A customer that is no home is taken to have a supply large enough for all that it has."""
        fuse_kw = self.settings.fuse_kw(customer.phases, customer.fuse_a)
        if customer.is_home or customer.fuse_a:
            return fuse_kw
        devices = (customer.battery, customer.ev, customer.heat_pump, customer.water_heater)
        generation_kw = max(pv_kw.max(), customer.generator_kw + (customer.pv.kw if customer.pv else 0))
        return max(fuse_kw, float(max(2 * demand_kw.max(), generation_kw) + sum(d.kw for d in devices if d)))

    def _stores(self, home: Equipment) -> dict[StoreKind, Store]:
        stores: dict[StoreKind, Store] = {}
        if home.battery:
            stores["battery"] = home.battery.store(len(self.timeline))
        if home.water_heater:
            template = "Hot-water use is synthetic, and its heating is added to household demand."
            self.notices.add(Notice("synthetic-hot-water", "assumption", template))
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
        template = "Flexible appliances are added to household demand, not taken out of it."
        self.notices.add(Notice("appliances-added", "assumption", template))
        return home.appliances.appliances(self.timeline, home.name, self.seed, self.notices)

    def _travel(self, car: EvSettings, home: str) -> Travel:
        if self._around.sessions is not None:
            sessions, said = self._around.sessions
            self.notices.add(*said)
            return travel_from_sessions(
                sessions, self.timeline, home, self.seed, self.notices, CHARGE_EFFICIENCY
            )
        template = "Car trips are synthetic, at {weekly_miles:g} miles a week on average."
        self.notices.add(Notice("synthetic-travel", "assumption", template, weekly_miles=car.weekly_miles))
        if car.habit:
            self.notices.add(_PLUG_IN_HABIT)
        study = self.timeline if self._around.study is None else self._around.study
        return driver_travel(car, home, self.seed, self.timeline, self.weather.temperature_c, study)

    def _notice_blown_fuses(self, homes: Sequence[Home]) -> None:
        if blown := [home.name for home in homes if (home.unshifted_kw - home.pv_kw).max() > home.fuse_kw]:
            template = "Demand alone passes the fuse at {homes}. It is not cut."
            self.notices.add(Notice("demand-above-fuse", "caution", template, homes=blown))


_PLUG_IN_HABIT = Notice(
    "plug-in-habit",
    "assumption",
    'Drivers plug in about three nights a week. With households.ev.plug_in = "always", more cars start '
    "together when a cheap rate begins.",
)


class _OfEarlierDays(Notices):
    """The study's notices describe its own days. All that they need of earlier ones is that these repeat them."""

    def __init__(self, study: Notices) -> None:
        super().__init__()
        self._study = study

    def add(self, *notices: str) -> None:
        self._study.add(*(each for each in notices if as_notice(each).code == "study-days-reused"))


def _limited_kw(available_kw: Floats, mean_kw: Floats, most_kw: Floats) -> Floats:
    """Generation by period behind an export limiter. It passes the limit only as far as the step's mean needs."""
    held_kw = np.minimum(available_kw, most_kw)
    rest_kw = with_means(available_kw - held_kw, np.maximum(mean_kw - held_kw.mean(axis=1), 0))
    return np.minimum(with_means(held_kw + rest_kw, mean_kw), available_kw)
