"""Every limit of a feeder: the tighter of the study's and the file's, narrowed by any gap found on import."""

from typing import Any

import numpy as np

from cosim.grid_state import OVER_VOLTAGE, UNBALANCE, UNDER_VOLTAGE, Limits
from cosim.notices import Notices
from networks.feeder import Feeder
from networks.limits import LimitSettings
from networks.powerflow.circuit import Circuit

IMPORT_GAP = "import-gap"
"""The code of the notice whose `gap_v` says how far the feeder as read may be from its file."""


def list_limits(feeder: Feeder, circuit: Circuit, settings: LimitSettings) -> Limits:
    net, loadings, split = circuit.net, circuit.loadings, circuit.loadings.first_transformer
    gap_v = max(
        (each.values["gap_v"] for each in Notices(feeder.notices) if each.code == IMPORT_GAP), default=0
    )
    # At a given power, a current is out by the same share as the voltage.
    gap_share = gap_v / circuit.supply.no_load_v

    names = np.array([customer.name for customer in feeder.customers], object)
    bus = net.bus.index.get_indexer([customer.bus for customer in feeder.customers])[circuit.customer]
    nominal_v = net.bus.vn_kv.to_numpy()[bus] * 1000 / np.sqrt(3)
    highest_v = np.fmin(settings.max_v, net.bus.max_vm_pu.to_numpy()[bus] * nominal_v)
    lowest_v = np.fmax(settings.min_v, net.bus.min_vm_pu.to_numpy()[bus] * nominal_v)
    parts: list[tuple[Any, ...]] = [
        (OVER_VOLTAGE, names[circuit.customer], circuit.phase, highest_v - gap_v),
        (UNDER_VOLTAGE, names[circuit.customer], circuit.phase, lowest_v + gap_v),
    ]
    for table, rows, most in (
        (net.line, loadings[np.arange(split)], settings.cable_loading),
        (net.trafo, loadings[np.arange(split, len(loadings))], settings.transformer_loading),
    ):
        bound = np.fmin(most, table.max_loading_percent.to_numpy(float)[rows.element] / 100)
        parts.append((rows.kind, table.name.to_numpy()[rows.element], rows.phase, bound * (1 - gap_share)))
    if settings.unbalance is not None:
        bound = max(settings.unbalance - gap_share, settings.unbalance / 100)
        parts.append((UNBALANCE, names[circuit.bus_customer], "abc", bound))
    kind, element, phase, bounds = (
        np.concatenate([np.broadcast_to(part[column], len(part[1])) for part in parts]) for column in range(4)
    )
    return Limits(tuple(kind.tolist()), tuple(element.tolist()), tuple(phase.tolist()), bounds)
