"""Changed copies of a feeder. Each shares the tables that it leaves alone."""

import copy
from collections.abc import Mapping
from dataclasses import replace

from networks.feeder import Feeder
from networks.model.canonical import set_customers


def with_phases(feeder: Feeder, phases: Mapping[str, str]) -> Feeder:
    """The feeder with the named customers on other phases."""
    customers = tuple(replace(each, phase=phases.get(each.name, each.phase)) for each in feeder.customers)
    net = copy.copy(feeder.net)
    set_customers(net, customers)
    return replace(feeder, net=net, customers=customers)
