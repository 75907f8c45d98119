"""Which home has which devices."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cosim.seeds import random_stream
from households.devices.appliances import ApplianceSettings
from households.devices.battery import BatterySettings
from households.devices.ev import EvSettings
from households.devices.heat_pump import HeatPumpSettings
from households.devices.household_types import HouseholdType
from households.devices.pv import PvSettings
from households.devices.water_heater import WaterHeaterSettings
from households.profiles.premises import PremisesClass
from households.settings import HouseholdSettings

SYNTHETIC = "synthetic"
"""In place of a meter's name: the customer takes none, though the study has a file of them."""
OTHER_CLASS = "other"
"""A customer that is no home, and whose demand is only what its meter, yearly use or the feeder file says."""


@dataclass(frozen=True)
class Equipment:
    """One customer's own devices and supply. A device's `share` has no meaning here."""

    name: str
    pv: PvSettings | None = None
    battery: BatterySettings | None = None
    ev: EvSettings | None = None
    heat_pump: HeatPumpSettings | None = None
    phases: int = 1
    trades: bool = True
    connection_rank: float = 0.0
    meter: str | None = None
    """The series in the meter file that is this home's."""
    water_heater: WaterHeaterSettings | None = None
    appliances: ApplianceSettings | None = None
    household_type: str | None = None
    is_home: bool = True
    """False for a shop, a school or a generator, which takes no household device by share."""
    connected: frozenset[str] = frozenset()
    """The devices that the feeder file or the table of homes says are there, such as "pv"."""
    phase: str = ""
    """As the feeder's customer has it; empty for a home on no feeder."""
    premises: PremisesClass | None = None
    annual_kwh: float | None = None
    fuse_a: float | None = None
    """On each phase, where it differs from the study's."""
    export_limit_kw: float | None = None
    own_demand_kw: tuple[float, ...] = ()
    """The feeder file's demand over a day, at equal intervals from local midnight."""
    power_factor: float | None = None
    """Of its demand, where it differs from the study's."""
    generator_kw: float = 0.0
    """Generation other than PV."""


def deal_equipment(settings: HouseholdSettings, names: Sequence[str], seed: int) -> list[Equipment]:
    """Hand devices out by their shares, or by a type drawn for each home.

    A larger share keeps every owner of a smaller one.
    """

    def owners(purpose: str, share: float, first: Collection[str] = ()) -> set[str]:
        order = [names[index] for index in random_stream(seed, "owners", purpose).permutation(len(names))]
        order.sort(key=lambda name: name not in first)
        return set(order[: int(share * len(names) + 0.5)])

    with_pv = owners("pv", settings.pv.share)
    # People buy a battery to go with their PV.
    with_battery = owners("battery", settings.battery.share, first=with_pv)
    with_ev = owners("ev", settings.ev.share)
    with_heat_pump = owners("heat_pump", settings.heat_pump.share)
    # A heat pump already heats the water.
    with_tank = owners("water_heater", settings.water_heater.share, first=set(names) - with_heat_pump)
    with_appliances = owners("appliances", settings.appliances.share)
    trading = owners("trading", settings.trading_share)
    ranks = random_stream(seed, "connection order").permutation(len(names))
    dealt = [
        Equipment(
            name,
            pv=settings.pv if name in with_pv else None,
            battery=settings.battery if name in with_battery else None,
            ev=settings.ev if name in with_ev else None,
            heat_pump=settings.heat_pump if name in with_heat_pump else None,
            water_heater=settings.water_heater if name in with_tank else None,
            appliances=settings.appliances if name in with_appliances else None,
            trades=name in trading,
            connection_rank=float(rank),
        )
        for name, rank in zip(names, ranks, strict=True)
    ]
    if not settings.types:
        return dealt
    weights = np.array([kind.weight for kind in settings.types])
    drawn = random_stream(seed, "types").choice(len(weights), size=len(names), p=weights / weights.sum())
    typed = [devices_of_type(settings, kind) for kind in settings.types]
    return [replace(home, **typed[kind]) for home, kind in zip(dealt, drawn, strict=True)]


def devices_of_type(settings: HouseholdSettings, kind: HouseholdType) -> dict[str, Any]:
    """The fields of `Equipment` that a type sets."""
    return {"household_type": kind.name, **settings.typed_devices(kind)}


def equipment_table(equipment: Sequence[Equipment], seed: int) -> pd.DataFrame:
    """A row for each home, with 0 for a device that it lacks. It can be read back as `households.table`."""
    table = pd.DataFrame(
        {
            "household": home.name,
            "pv_kw": home.pv.kw if home.pv else 0.0,
            "pv_azimuth_deg": home.pv.azimuth_deg(home.name, seed) if home.pv else float("nan"),
            "battery_kwh": home.battery.kwh if home.battery else 0.0,
            "battery_kw": home.battery.kw if home.battery else 0.0,
            "ev_kwh": home.ev.kwh if home.ev else 0.0,
            "ev_kw": home.ev.kw if home.ev else 0.0,
            "ev_mode": home.ev.mode if home.ev else "",
            "heat_pump_kw": home.heat_pump.kw if home.heat_pump else 0.0,
            "water_heater_kw": home.water_heater.kw if home.water_heater else 0.0,
            "appliances": home.appliances is not None,
            "trades": home.trades,
            "connection_order": home.connection_rank,
        }
        for home in equipment
    )
    for field in ("household_type", "meter"):
        texts = [getattr(home, field) or "" for home in equipment]
        if any(texts):
            table[field] = texts
    if not all(home.is_home for home in equipment):
        table["class"] = ["home" if home.is_home else home.premises or OTHER_CLASS for home in equipment]
    for field in ("annual_kwh", "fuse_a", "export_limit_kw"):
        values = np.array([getattr(home, field) for home in equipment], dtype=float)
        if not np.isnan(values).all():
            table[field] = values
    return table.assign(connection_order=table["connection_order"].rank(method="first").astype(int))
