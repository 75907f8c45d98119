"""Put the homes of `households.table` on the phases that it gives."""

import copy
from dataclasses import replace
from pathlib import Path

from cosim.errors import InputError
from cosim.notices import Notices, name_some
from households.population.home_table import read_home_table
from networks.feeder import Feeder
from networks.model.canonical import set_customers
from networks.model.customers import MOST_TERMINALS
from networks.readers.tables.homes import read_phases


def with_table_phases(feeder: Feeder, path: Path | None) -> Feeder:
    """The feeder with its homes moved, or the same feeder where the table changes nothing."""
    if path is None:
        return feeder
    customers, notices = list(feeder.customers), Notices(feeder.notices)
    listed = read_home_table(path, [customer.name for customer in customers], Notices())
    if column := listed.table.find("bus"):
        elsewhere = [
            customers[home].name
            for home, bus in zip(listed.homes, listed.table.text(column), strict=True)
            if bus and bus.casefold() != str(feeder.net.bus.name[customers[home].bus]).casefold()
        ]
        if elsewhere:
            notices.add(
                f"{path.name}: its buses differ from the feeder's for {name_some(elsewhere)}. The feeder's were kept."
            )
    moved = []
    for home, phase in zip(listed.homes, read_phases(listed.table), strict=True):
        if phase and phase != customers[home].phase:
            moved.append(f"{customers[home].name} from {customers[home].phase} to {phase}")
            customers[home] = replace(customers[home], phase=phase)
    if not moved:
        return feeder if tuple(notices) == feeder.notices else replace(feeder, notices=tuple(notices))
    if sum(len(customer.phase) for customer in customers) > MOST_TERMINALS:
        problem = f"this gives the feeder more than the {MOST_TERMINALS:,} customer phases that it can have."
        raise InputError(problem, file=path, fix="study its feeders one at a time")
    notices.add(f"{path.name}: its phases replace the feeder's, which moves {name_some(moved)}.")
    net = copy.deepcopy(feeder.net)
    set_customers(net, customers)
    return replace(feeder, net=net, customers=tuple(customers), notices=tuple(notices))
