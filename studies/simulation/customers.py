"""The feeder's customers as the study's homes, with whatever is already connected."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from cosim.notices import Notice, Notices
from cosim.timeline import Timeline
from households.devices.device import DEVICES
from households.home import COMMUNITY_BATTERY
from households.population.customer_columns import customer_facts
from households.population.demand import with_large_meters
from households.population.equipment import Equipment, deal_equipment
from households.population.home_table import apply_home_table, read_home_table
from households.settings import HouseholdSettings
from networks.feeder import Customer, Feeder
from studies.config.study import Study

_DEALT = (*DEVICES, "trades", "connection_rank", "household_type")
_BATTERY_HOURS = 2.0  # where the file gives only one of a battery's power and capacity


def study_equipment(study: Study, feeder: Feeder, notices: Notices | None = None) -> list[Equipment]:
    """Each customer's devices: from the table of homes, else from the feeder file, else by type or share."""
    customers = [customer for customer in feeder.customers if customer.name != COMMUNITY_BATTERY]
    settings, notices = study.households, notices or Notices()
    equipment = [_bare(customer) for customer in customers]
    listed = settings.table and read_home_table(settings.table, [each.name for each in customers], notices)
    if listed:
        for row, facts in zip(listed.homes, customer_facts(listed.table, settings, notices), strict=True):
            equipment[row] = replace(equipment[row], **facts)
    if settings.demand != "synthetic":
        time = study.time
        day = Timeline.of_days(time.start, 1, time.step_minutes, time.timezone, time.day_starts)
        large = with_large_meters(settings, equipment, day)
        equipment = [replace(each, is_home=False) if each.name in large else each for each in equipment]
    dealt = iter(deal_equipment(settings, [each.name for each in equipment if each.is_home], study.seed))
    equipment = [
        _with_connected(_with_dealt(each, next(dealt) if each.is_home else None), customer, settings)
        for each, customer in zip(equipment, customers, strict=True)
    ]
    if listed:
        equipment = apply_home_table(listed, equipment, settings, notices)
    notices.add(*_notices(equipment, customers))
    return equipment


def _bare(customer: Customer) -> Equipment:
    return Equipment(
        customer.name,
        phases=customer.phase_count,
        phase=customer.phase,
        is_home=customer.is_home,
        own_demand_kw=customer.own_demand_kw,
        power_factor=customer.own_power_factor if customer.own_demand_kw else None,
        generator_kw=customer.generator_kw,
    )


def _with_dealt(customer: Equipment, dealt: Equipment | None) -> Equipment:
    """A customer that is no home stays with its supplier, and counts as connected before the homes."""
    if dealt is None:
        return replace(customer, trades=False, connection_rank=-1.0)
    return replace(customer, **{field: getattr(dealt, field) for field in _DEALT})


def _with_connected(equipment: Equipment, customer: Customer, settings: HouseholdSettings) -> Equipment:
    """The file's own devices. Its PV faces the equator, which gives the highest peak."""
    devices: dict[str, Any] = {}
    if customer.pv_kw:
        facing = (180.0 if settings.latitude_deg >= 0 else 0.0,)
        devices["pv"] = settings.pv.model_copy(update={"kw": customer.pv_kw, "azimuths_deg": facing})
    if battery_kw := customer.battery_kw or customer.battery_kwh / _BATTERY_HOURS:
        size = {"kw": battery_kw, "kwh": customer.battery_kwh or battery_kw * _BATTERY_HOURS}
        devices["battery"] = settings.battery.model_copy(update=size)
    if not devices and not customer.generator_kw:
        return equipment
    # The study's usual fuse must not cut what is known to be connected.
    loading = (customer.pv_kw + customer.generator_kw + battery_kw) / settings.fuse_kw(equipment.phases)
    if equipment.is_home and equipment.fuse_a is None and loading > 1:
        equipment = replace(equipment, fuse_a=loading * settings.fuse_a)
    return replace(equipment, **devices, connected=frozenset(devices), connection_rank=-1.0)


def _notices(equipment: Sequence[Equipment], customers: Sequence[Customer]) -> Iterator[Notice]:
    if names := [each.name for each in equipment if not each.is_home]:
        template = "These are not taken for homes, and get no household device by share: {customers}."
        yield Notice("not-homes", "assumption", template, customers=names)
    unshaped = (each for each in equipment if not (each.is_home or each.premises or each.own_demand_kw))
    if names := [each.name for each in unshaped if each.annual_kwh]:
        template = (
            "These use too much for a home and have no class, so are offices unless metered: {customers}."
        )
        yield Notice("class-assumed", "assumption", template, customers=names)
    if names := [each.name for each in customers if each.generator_kw]:
        template = (
            "The generators at {customers} run in full from 02:00 to 06:00 and from 09:00 to 16:00, and are not "
            "counted on at the morning, evening and midnight peaks. In all else they count as PV."
        )
        yield Notice("generator-hours", "caution", template, customers=names)
    if names := [each.name for each in customers if each.pv_kw or each.generator_kw]:
        template = (
            "Constrained cases may curtail the generation that is already connected at {customers}. If its "
            "connection is firm, go by the cases with no control."
        )
        yield Notice("connected-generation-curtailable", "caution", template, customers=names)
