"""`households.feeder_total`: scale the homes' demand so that their sum follows a measurement."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cosim.arrays import Bools, Floats, ratio
from cosim.notices import Notice, Notices
from households.charging import charge_at_once
from households.home import Store, StoreKind
from households.inputs.totals import FeederReadings
from households.population.demand import Demand
from households.population.equipment import Equipment
from households.population.generation import Generation
from households.population.surroundings import Surroundings

_BISECTIONS = 40
_TOLERATED_SHARE = 0.05  # of the measured peak
_BELIEVABLE_SCALES = (0.25, 4.0)


@dataclass(frozen=True, eq=False)
class _Measurement:
    """One measured sum, and the customers that make it up."""

    phase: str
    kw: Floats
    shares: Floats
    """[customers] how much of each one's power it sees."""
    is_import_only: bool

    def of(self, net_kw: Floats) -> Floats:
        return self.shares @ (np.maximum(net_kw, 0) if self.is_import_only else net_kw)

    def factors(self, scaled_kw: Floats, fixed_kw: Floats) -> Floats:
        """For each time, the factor on `scaled_kw` that meets the measurement, or 0 where none does."""
        high = np.maximum(ratio(self.kw - self.shares @ fixed_kw, self.shares @ scaled_kw, 1.0), 0)
        if not self.is_import_only or fixed_kw.min() >= 0:
            return high
        low = np.zeros_like(high)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_short = self.of(middle * scaled_kw + fixed_kw) <= self.kw
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return low


def follow_feeder_total(
    around: Surroundings,
    equipment: Sequence[Equipment],
    demand: Demand,
    generation: Generation,
    stores: Sequence[Mapping[StoreKind, Store]],
    notices: Notices,
) -> pd.DataFrame | None:
    """Scale `demand` in place, and return a row for each step and measured phase; None with no measurement."""
    path, timeline, power = around.settings.feeder_total, around.timeline, demand.power
    if path is None:
        return None
    readings, fine_readings, said = around.feeder_readings
    measurements = _measurements(readings, equipment)
    is_generating = np.array(["pv" in each.connected or not each.pv for each in equipment])[:, None]
    devices_kw = np.array([_connected_kw(*each, around) for each in zip(equipment, stores, strict=True)])
    connected_kw = devices_kw - is_generating * generation.kw
    unscaled_kw = [each.of(power.kw + connected_kw) for each in measurements]

    def scaled(kw: Floats, others_kw: Floats, sums: Sequence[_Measurement]) -> Floats:
        return _scaled_kw(kw, others_kw, sums, demand.is_estimate)

    # Most of the difference is met by using appliances more or less, which leaves their power alone.
    estimated = demand.is_estimate
    scale = float(
        ratio(scaled(power.kw, connected_kw, measurements)[estimated].sum(), power.kw[estimated].sum(), 1)
    )
    demand.draw(float(np.clip(scale, *_BELIEVABLE_SCALES)))
    power.kw[:] = scaled(power.kw, connected_kw, measurements)
    if fine_readings is not None:
        others_kw = devices_kw[..., None] - is_generating[..., None] * generation.by_period_kw
        flat = (each.reshape(len(equipment), -1) for each in (power.by_period_kw(), others_kw))
        shape_kw = scaled(next(flat), next(flat), _measurements(fine_readings, equipment))
        power.shape_kw[:] = shape_kw.reshape(power.shape_kw.shape)
        # A home's step takes the mean of its periods, or they would be scaled again and miss the sum.
        power.kw[estimated] = power.shape_kw[estimated].mean(axis=2)

    table = pd.concat(
        pd.DataFrame(
            {
                "time": timeline.times,
                "phase": each.phase,
                "measured_kw": each.kw,
                "modelled_kw": each.of(power.kw + connected_kw),
                "unscaled_kw": before_kw,
            }
        )
        for each, before_kw in zip(measurements, unscaled_kw, strict=True)
    ).reset_index(drop=True)
    notices.add(*said, *_notices(path, readings, table, scale, equipment, around))
    return table


def _measurements(readings: FeederReadings, equipment: Sequence[Equipment]) -> list[_Measurement]:
    if readings.kw_per_meter is not None:
        # The meters that reported stand for all the homes. Other customers have no such meter.
        is_home = np.array([each.is_home for each in equipment], dtype=float)
        return [_Measurement("all", readings.kw_per_meter * is_home.sum(), is_home, True)]
    shares = np.array([[each.phase.count(phase) / each.phases for each in equipment] for phase in "abc"])
    if readings.phase_kw is not None and shares.any(axis=1).all():
        return [_Measurement(*each, False) for each in zip("abc", readings.phase_kw.T, shares, strict=True)]
    assert readings.kw is not None
    return [_Measurement("all", readings.kw, np.ones(len(equipment)), False)]


def _connected_kw(customer: Equipment, stores: Mapping[StoreKind, Store], around: Surroundings) -> Floats:
    """What the devices that were already connected added to the measurement.

    Nothing says when those that follow prices ran, so only their mean is taken off, which leaves the peak high.
    """
    step_hours, kw = around.timeline.step_hours, np.zeros(len(around.timeline))
    for kind in customer.connected.intersection(stores):
        store = stores[kind]  # type: ignore[index]
        kw += store.base_kw
        if store.follows_prices:
            kw += store.draw_kwh.mean() / store.charge_efficiency / step_hours
        else:
            kw += charge_at_once(store, store.max_charge_kw, step_hours).charge_kw
    return kw


def _scaled_kw(kw: Floats, connected_kw: Floats, sums: Sequence[_Measurement], is_estimate: Bools) -> Floats:
    """Homes on several phases follow the total. Those on one then make up that phase's sum."""
    stages = [(each, is_estimate & (each.shares == 1)) for each in sums]
    if len(sums) > 1:
        total = _Measurement("all", np.sum([each.kw for each in sums], axis=0), np.ones(len(kw)), False)
        stages.insert(0, (total, is_estimate))
    for measurement, rows in stages:
        scaled_kw = kw * rows[:, None]
        factors = measurement.factors(scaled_kw, kw - scaled_kw + connected_kw)
        kw = np.where(rows[:, None], kw * factors, kw)
    return kw


def _notices(
    path: Path,
    readings: FeederReadings,
    table: pd.DataFrame,
    scale: float,
    equipment: Sequence[Equipment],
    around: Surroundings,
) -> Notices:
    notices, homes = Notices(), sum(each.is_home for each in equipment)

    def add(code: str, is_caution: bool, template: str, **values: object) -> None:
        notices.add(
            Notice(code, "caution" if is_caution else "assumption", template, file=path.name, **values)
        )

    template = (
        "Homes with no meter of their own follow {file}, and use {scale:.2f} times as much as without it."
    )
    is_odd = not _BELIEVABLE_SCALES[0] <= scale <= _BELIEVABLE_SCALES[1]
    template += " Check that it measures this feeder, and its unit." * is_odd
    add("feeder-total", is_odd, template, scale=scale)
    if readings.meters is not None:
        meters = float(np.median(readings.meters))
        template = "{file} has about {meters:.0f} meters reporting. Their mean stands for all {homes} homes."
        add("meters-reporting", meters > homes, template, meters=meters, homes=homes)
    gap_kw = (table["modelled_kw"] - table["measured_kw"]).abs()
    if (is_missed := gap_kw > _TOLERATED_SHARE * table["measured_kw"].abs().max()).any():
        template = (
            "The model misses {file} by up to {gap_kw:.1f} kW, in {steps} steps. Scaling homes cannot mend that: "
            "check the phases, meters, large customers and generation that are already connected."
        )
        add(
            "feeder-total-missed",
            True,
            template,
            gap_kw=gap_kw.max(),
            steps=table["time"][is_missed].nunique(),
        )
    settings = around.settings
    if (
        settings.weather == "synthetic"
        and not settings.pv.measured
        and any("pv" in e.connected for e in equipment)
    ):
        template = (
            "{file} includes PV that is already connected, which was allowed for under synthetic weather. "
            "Daytime demand is uncertain unless households.weather gives the same days."
        )
        add("feeder-total-other-weather", True, template)
    return notices
