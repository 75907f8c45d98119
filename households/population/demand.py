"""Each customer's inflexible demand: from its meter, the feeder file, its class or the synthetic model."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.arrays import Bools, Floats
from cosim.notices import Notice, Notices
from cosim.timeline import Timeline
from households.inputs.meters import Metered, MeterSettings, meter_settings, metered_power, roles_not_found
from households.population.equipment import SYNTHETIC, Equipment
from households.population.power import Power, steady_periods
from households.population.surroundings import Surroundings
from households.profiles.demand import TYPICAL_ANNUAL_KWH, synthetic_demand
from households.profiles.premises import PREMISES, daily_means
from households.profiles.variation import varied_demand_kw
from households.settings import HouseholdSettings


class Demand:
    """The demand of one set of customers, and which of it is only an estimate."""

    def __init__(
        self, around: Surroundings, equipment: Sequence[Equipment], seed: int, notices: Notices
    ) -> None:
        self._around, self._equipment, self._seed, self._notices = around, equipment, seed, notices
        self.power = Power.zeros(len(equipment), around.timeline)
        self.is_estimate: Bools = np.array([each.is_home for each in equipment], dtype=bool)
        """The homes with no meter of their own."""
        path = around.settings.demand
        metered = set() if path == "synthetic" else self._read(path)
        files = _meter_files(around.settings)
        notices.add(*roles_not_found(files, around.settings.meters, around.timeline.timezone))
        self._synthetic = [row for row, each in enumerate(equipment) if each.is_home and row not in metered]
        if self._synthetic and not metered:
            notices.add(
                Notice("synthetic-demand", "assumption", "Household demand is synthetic, not measured.")
            )
        self.draw()
        for row, each in enumerate(equipment):
            if not each.is_home and row not in metered:
                self._state(row, each)

    def draw(self, scale: float = 1.0) -> None:
        """Draw the synthetic homes, with their appliances used `scale` times as much."""
        if rows := self._synthetic:
            homes = [self._equipment[row] for row in rows]
            annual_kwh = scale * (self._around.settings.annual_kwh or TYPICAL_ANNUAL_KWH)
            own_kwh = scale * np.array([home.annual_kwh or np.nan for home in homes])
            names = [home.name for home in homes]
            self.power.put(
                rows, *synthetic_demand(self._around.timeline, names, self._seed, annual_kwh, own_kwh)
            )

    def _read(self, path: Path) -> set[int]:
        """Fill in the customers that have a meter, and return their rows."""
        around, timeline = self._around, self._around.timeline
        asked = np.flatnonzero([each.meter != SYNTHETIC for each in self._equipment])
        if not len(asked):
            return set()
        meters = _Meters(
            around.settings, path, [self._equipment[row] for row in asked.tolist()], self._seed, around.study
        )
        found = meters.on(timeline, self._notices)
        has_meter = np.array([name is not None for name in found.meters])
        self.is_estimate[asked[found.is_own]] = False
        fine_kw = found.kw.repeat(timeline.periods, axis=0)
        if timeline.periods > 1 and (found.resolution_minutes < timeline.step_minutes).any():
            fine_kw = meters.on(timeline.by_period, Notices()).kw
        for minutes in np.unique(found.resolution_minutes[has_meter]).tolist():
            alike = found.resolution_minutes == minutes
            shape_kw = fine_kw[:, alike].T
            if (periods := steady_periods(minutes, timeline)) > 1:
                names = [self._equipment[row].name for row in asked[alike]]
                means_kw = shape_kw.reshape(len(names), -1, periods).mean(axis=2)
                shape_kw = varied_demand_kw(means_kw, timeline.by_period, names, self._seed)
                self._notices.add(variation_added(path.name, minutes, "demand", timeline))
            self.power.put(asked[alike], found.kw[:, alike].T, shape_kw)
        return set(asked[has_meter].tolist())

    def _state(self, row: int, customer: Equipment) -> None:
        timeline = self._around.timeline
        self.power.put(row, *(_stated_kw(customer, steps) for steps in (timeline, timeline.by_period)))


@dataclass(frozen=True, eq=False)
class _Meters:
    settings: HouseholdSettings
    path: Path
    customers: Sequence[Equipment]
    seed: int
    study: Timeline | None

    def on(self, timeline: Timeline, notices: Notices) -> Metered:
        return metered_power(
            self.path,
            options_for(self.path, self.settings, timeline),
            timeline,
            [each.name for each in self.customers],
            self.seed,
            notices,
            named={each.name: each.meter for each in self.customers if each.meter},
            own_only={each.name for each in self.customers if each.annual_kwh or not each.is_home},
            study=self.study,
        )


def _meter_files(settings: HouseholdSettings) -> list[Path]:
    return [each for each in (settings.demand, settings.pv.measured) if isinstance(each, Path)]


def options_for(path: Path, settings: HouseholdSettings, timeline: Timeline) -> MeterSettings:
    """`households.meters`, as it applies to the file of demand or of PV."""
    return meter_settings(path, _meter_files(settings), settings.meters, timeline.timezone)


def with_large_meters(settings: HouseholdSettings, customers: Sequence[Equipment], day: Timeline) -> set[str]:
    """The homes whose own meter is far larger than a home's."""
    homes = [each for each in customers if each.is_home and each.meter != SYNTHETIC]
    if settings.demand == "synthetic" or not homes:
        return set()
    names, named = [home.name for home in homes], {home.name: home.meter for home in homes if home.meter}
    options = options_for(settings.demand, settings, day)
    found = metered_power(settings.demand, options, day, names, 0, Notices(), named=named, own_only=names)
    return {name for name, is_large in zip(names, found.is_large, strict=True) if is_large}


def variation_added(file: str, minutes: float, quantity: str, timeline: Timeline) -> Notice:
    return Notice(
        "variation-added",
        "assumption",
        "{file} has a reading every {minutes:g} minutes, but voltage is checked every {check_minutes}. Random "
        "variation was added to {quantity}, which keeps each step's energy.",
        file=file,
        minutes=minutes,
        check_minutes=timeline.by_period.step_minutes,
        quantity=quantity,
    )


def _stated_kw(customer: Equipment, timeline: Timeline) -> Floats:
    """The table's yearly use sets the size. The shape is the feeder file's own, unless the class replaces both."""
    own_kw = np.maximum(customer.own_demand_kw, 0)
    if own_kw.any() and not (customer.premises and customer.annual_kwh):
        scale = customer.annual_kwh / (8760 * own_kw.mean()) if customer.annual_kwh else 1.0
        return daily_means(scale * own_kw, timeline)
    if customer.premises or customer.annual_kwh:
        premises = PREMISES[customer.premises or "office"]
        return premises.demand_kw(timeline, customer.annual_kwh or premises.annual_kwh)
    return np.zeros(len(timeline))
