"""Homes' phases: as `households.table` gives them, or drawn where nothing does."""

from dataclasses import replace
from pathlib import Path

from cosim.errors import InputError
from cosim.notices import Notice, Notices
from cosim.seeds import random_stream
from households.population.home_table import read_home_table
from networks.feeder import Feeder
from networks.model.changes import possible_phases, with_phases
from networks.readers.tables.homes import read_phases


def with_table_phases(feeder: Feeder, path: Path | None) -> Feeder:
    """The feeder with its homes moved, or the same feeder where the table changes nothing."""
    if path is None:
        return feeder
    customers, notices = feeder.customers, Notices(feeder.notices)
    listed = read_home_table(path, [customer.name for customer in customers], Notices())
    if column := listed.table.find("bus"):
        elsewhere = [
            customers[home].name
            for home, bus in zip(listed.homes, listed.table.text(column), strict=True)
            if bus and bus.casefold() != str(feeder.net.bus.name[customers[home].bus]).casefold()
        ]
        if elsewhere:
            template = "{file}: its buses differ from the feeder's for {homes}. The feeder's were kept."
            notices.add(Notice("table-buses-differ", "assumption", template, file=path.name, homes=elsewhere))
    given = [
        (customers[home], phase) for home, phase in zip(listed.homes, read_phases(listed.table), strict=True)
    ]
    if moves := [
        f"{each.name} from {each.phase} to {phase}" for each, phase in given if phase not in ("", each.phase)
    ]:
        template = "{file}: its phases replace the feeder's, which moves {moves}."
        notices.add(Notice("table-phases", "info", template, file=path.name, moves=moves))
    phases = {
        each.name: phase for each, phase in given if phase and (phase != each.phase or each.is_phase_assumed)
    }
    if phases:
        known = (replace(each, is_phase_assumed=False) if each.name in phases else each for each in customers)
        try:
            feeder = with_phases(replace(feeder, customers=tuple(known)), phases)
        except InputError as error:
            error.file = path
            raise
    return feeder if tuple(notices) == feeder.notices else replace(feeder, notices=tuple(notices))


def drawn_phases(feeder: Feeder, seed: int) -> dict[str, str]:
    """A phase for each single-phase customer whose own is unknown, any that reaches it being as likely."""
    if not any(each.is_phase_assumed for each in feeder.customers):
        return {}
    draws = random_stream(seed, "unknown phases").random(len(feeder.customers))
    return {
        each.name: possible[int(draw * len(possible))]
        for each, possible, draw in zip(feeder.customers, possible_phases(feeder), draws, strict=True)
        if each.is_phase_assumed and len(each.phase) == 1
    }
