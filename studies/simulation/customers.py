"""The feeder's customers as the study's homes."""

from dataclasses import replace

from cosim.notices import Notices
from households.home import COMMUNITY_BATTERY
from households.population.equipment import Equipment, deal_equipment
from households.population.home_table import apply_home_table, read_home_table
from networks.feeder import Feeder
from studies.config.study import Study


def study_equipment(study: Study, feeder: Feeder, notices: Notices | None = None) -> list[Equipment]:
    """Each customer's devices: from the table of homes where it speaks, and otherwise by type or share."""
    customers = [customer for customer in feeder.customers if customer.name != COMMUNITY_BATTERY]
    settings, names = study.households, [customer.name for customer in customers]
    dealt = [
        replace(home, phases=len(customer.phase), phase=customer.phase)
        for home, customer in zip(deal_equipment(settings, names, study.seed), customers, strict=True)
    ]
    if settings.table is None:
        return dealt
    notices = notices or Notices()
    return apply_home_table(read_home_table(settings.table, names, notices), dealt, settings, notices)
