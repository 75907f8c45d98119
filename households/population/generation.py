"""What each customer generates: modelled or measured PV, and any other generator."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cosim.arrays import Floats
from cosim.notices import Notice, Notices
from cosim.timeline import Timeline
from households.devices.pv import PvSettings
from households.inputs.meters import Metered, metered_power
from households.population.demand import options_for, variation_added
from households.population.equipment import SYNTHETIC, Equipment
from households.population.power import Power, steady_periods
from households.population.surroundings import Surroundings
from households.profiles.climate import clear_weather
from households.profiles.premises import GENERATOR_HOURS, daily_means
from households.profiles.variation import varied_pv_kw, with_means


class Generation:
    """The generation of one set of customers, before any limit on their export."""

    def __init__(
        self, around: Surroundings, equipment: Sequence[Equipment], seed: int, notices: Notices
    ) -> None:
        self._around, self._equipment, self._seed, self._notices = around, equipment, seed, notices
        timeline = around.timeline
        self._pv, self._other = (Power.zeros(len(equipment), timeline) for _ in range(2))
        self._inverter_kw: Floats = np.array([each.pv.kw if each.pv else 0.0 for each in equipment])
        roofs = {row: each.pv for row, each in enumerate(equipment) if each.pv}
        path = around.settings.pv.measured
        measured = self._read(path, roofs) if path and roofs else set()
        alike: dict[tuple[PvSettings, float], list[int]] = {}
        for row, pv in roofs.items():
            if row in measured:
                continue
            if _is_bare_plant(equipment[row]) and around.settings.weather == "synthetic":
                self._pv.put(row, *self._clear_sky_kw(equipment[row].name, pv))
            else:
                alike.setdefault((pv, pv.azimuth_deg(equipment[row].name, seed)), []).append(row)
        for (pv, azimuth_deg), rows in alike.items():
            self._pv.put(rows, *self._modelled_kw(pv, azimuth_deg))
        for row, each in enumerate(equipment):
            if each.generator_kw or min(each.own_demand_kw, default=0) < 0:
                self._other.put(row, *(_other_kw(each, steps) for steps in (timeline, timeline.by_period)))

    @property
    def kw(self) -> Floats:
        """[customers, steps]"""
        return self._pv.kw + self._other.kw

    @property
    def rating_kw(self) -> Floats:
        """[customers] A generator counts, or a volt-watt curve would hold it to nothing."""
        return self._inverter_kw + self._other.kw.max(axis=1)

    @property
    def by_period_kw(self) -> Floats:
        """[customers, steps, periods]"""
        most_kw = self._inverter_kw[:, None, None]
        return np.minimum(self._pv.by_period_kw(most_kw), most_kw) + self._other.by_period_kw()

    def _clear_sky_kw(self, name: str, pv: PvSettings) -> tuple[Floats, None]:
        """Made-up cloud must not hide an output that the feeder file states."""
        template = (
            "{customer} is PV on a connection of its own. It has a clear sky, as no weather file was given."
        )
        self._notices.add(Notice("plant-under-clear-sky", "assumption", template, customer=name))
        timeline = self._around.timeline
        clear = clear_weather(self._around.weather, timeline)
        return pv.output_kw(clear, timeline, pv.azimuth_deg(name, self._seed)), None

    def _modelled_kw(self, pv: PvSettings, azimuth_deg: float) -> tuple[Floats, Floats | None]:
        around, timeline = self._around, self._around.timeline
        kw = pv.output_kw(around.weather, timeline, azimuth_deg)
        if timeline.periods == 1:
            return kw, None
        fine_kw = pv.output_kw(around.weather_by_period, timeline.by_period, azimuth_deg)
        fine_kw = with_means(fine_kw.reshape(len(kw), -1), kw, pv.kw)
        source = around.settings.weather
        if source == "synthetic":
            return kw, fine_kw
        return kw, self._varied_kw(fine_kw, pv, azimuth_deg, source, around.resolution_minutes)

    def _varied_kw(
        self, kw: Floats, pv: PvSettings, azimuth_deg: float, path: Path, minutes: float
    ) -> Floats:
        """Passing clouds, the same for every roof, where the file is too coarse to show them."""
        around, timeline = self._around, self._around.timeline
        if (periods := steady_periods(minutes, timeline)) == 1:
            return kw
        self._notices.add(variation_added(path.name, minutes, "PV", timeline))
        clear_kw = pv.output_kw(around.clear_by_period, timeline.by_period, azimuth_deg)
        return varied_pv_kw(kw.reshape(-1, periods).mean(axis=1), clear_kw, timeline.by_period, around.seed)

    def _read(self, path: Path, roofs: dict[int, PvSettings]) -> set[int]:
        """Fill in the roofs that have a meter, and return their rows."""
        settings, timeline = self._around.settings, self._around.timeline
        template = "PV output is as measured in {file}, whatever size each home's PV is given."
        self._notices.add(Notice("measured-pv", "assumption", template, file=path.name))
        owners = [self._equipment[row] for row in roofs]
        # A named meter is in the demand file, so it only applies if the PV is in that file too.
        named = {each.name: each.meter for each in owners if each.meter and each.meter != SYNTHETIC}

        def read(steps: Timeline, notices: Notices) -> Metered:
            return metered_power(
                path,
                options_for(path, settings, steps),
                steps,
                [each.name for each in owners],
                self._seed,
                notices,
                named=named if path == settings.demand else {},
                kind="pv",
                own_only={each.name for each in owners if not each.is_home},
                study=self._around.study,
            )

        found = read(timeline, self._notices)
        fine_kw = found.kw.repeat(timeline.periods, axis=0)
        if timeline.periods > 1 and (found.resolution_minutes < timeline.step_minutes).any():
            fine_kw = read(timeline.by_period, Notices()).kw
        measured = set()
        for column, (row, pv) in enumerate(roofs.items()):
            if found.meters[column] is not None:
                kw, minutes = found.kw[:, column], float(found.resolution_minutes[column])
                self._inverter_kw[row] = max(pv.kw, kw.max())
                sized = pv.model_copy(update={"kw": self._inverter_kw[row]})
                self._pv.put(row, kw, self._varied_kw(fine_kw[:, column], sized, 180.0, path, minutes))
                measured.add(row)
        return measured


def _is_bare_plant(customer: Equipment) -> bool:
    has_demand = customer.is_home or customer.premises or customer.annual_kwh or customer.own_demand_kw
    return not (has_demand or customer.meter)


def _other_kw(customer: Equipment, timeline: Timeline) -> Floats:
    """A generator, and the hours in which the feeder file's own load is negative."""
    exported_kw = np.maximum(np.negative(customer.own_demand_kw or (0.0,)), 0)
    return customer.generator_kw * daily_means(GENERATOR_HOURS, timeline) + daily_means(exported_kw, timeline)
