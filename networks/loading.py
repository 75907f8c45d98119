"""Load a feeder from a built-in name, a file or a pandapower net, and adjust its source."""

from __future__ import annotations

import copy
import json
from dataclasses import replace
from difflib import get_close_matches
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from cosim.errors import InputError, suggest
from cosim.garbage import seldom_collecting
from cosim.notices import Notices, notices_as_json, notices_from_json
from networks.feeder import Customer, Feeder
from networks.model.cable_data import ESTIMATED_RATINGS
from networks.model.canonical import canonical_net, set_customers
from networks.model.guest import ONE_AT_A_TIME
from networks.model.return_conductor import NO_RETURN_CONDUCTOR, check_return_conductors
from networks.model.supply import phases_by_bus, read_supply
from networks.model.taps import TAP, set_source
from networks.powerflow.bounds import IMPORT_GAP
from networks.readers.built_in import BUILT_IN_FEEDERS, built_in_net
from networks.readers.formats import master_beside, read_net
from networks.readers.pandapower.columns import report_unused_columns
from networks.readers.pandapower.reader import with_mag0_in_percent
from networks.readers.ratings import apply_ratings

if TYPE_CHECKING:
    from pandapower import pandapowerNet

FeederSource: TypeAlias = "str | PathLike[str] | pandapowerNet | Feeder"
"""A built-in name, the path of a feeder file, a pandapower net, or a feeder."""

SAVED_NOTICES = "lvcosim_notices"
"""The key under which a net carries its feeder's notices, as JSON."""

# Codes of the notices that each load works out again. Earlier copies are dropped, as they may no longer hold.
_RESTATED = (ESTIMATED_RATINGS, TAP, NO_RETURN_CONDUCTOR, "generous-ratings", "assumed-phases", "large-loads")


def load_feeder(
    source: FeederSource,
    *,
    no_load_v: float | None = None,
    tap_position: int | None = None,
    ratings: str | PathLike[str] | None = None,
    transformer: str | None = None,
    add_return_conductor: bool = False,
) -> Feeder:
    """A feeder ready to solve, with every assumption in its `notices`. `source` is never changed.

    Parameters
    ----------
    source : str, path, pandapowerNet or Feeder
        A built-in name, the path of a feeder file or folder, a pandapower net, or a feeder.
    no_load_v : float, optional
        The phase voltage at the LV busbar with no load and the tap at neutral, in volts.
    tap_position : int, optional
        The transformer's tap. On the HV winding, a higher position lowers the voltage.
    ratings : str or path, optional
        A table of cable ratings in amperes, which replace those in the feeder.
    transformer : str, optional
        The name of the transformer whose network to take, where there are several networks.
    add_return_conductor : bool, default False
        Give a return conductor, the size of a phase, to cables whose data has none.

    Returns
    -------
    Feeder

    Raises
    ------
    InputError
        If the source cannot be read or modelled, or an argument does not suit it.

    Examples
    --------
    >>> feeder = load_feeder("street-6", no_load_v=245, tap_position=1)
    >>> len(feeder.customers), round(feeder.notices[-1].values["no_load_v"], 1)
    (6, 239.0)
    """
    changes = (no_load_v, tap_position, ratings, transformer)
    if isinstance(source, Feeder) and changes == (None,) * 4 and not add_return_conductor:
        return source
    if not isinstance(no_load_v, Real | None):
        raise InputError("this is not one number", place="no_load_v", fix="give volts, such as 245")
    try:
        # The readers of workbooks change the warnings filters.
        with ONE_AT_A_TIME, seldom_collecting():
            name, raw, notices = _read(source)
            if ratings is not None:
                raw = copy.deepcopy(raw)
                apply_ratings(raw, Path(ratings), notices)
            net, customers = canonical_net(raw, transformer, notices)
            report_unused_columns(raw, net, notices)
            if "opendss_circuit" in raw:
                from networks.readers.opendss.comparison import compare_with_opendss

                compare_with_opendss(raw["opendss_circuit"], Feeder(name, net, customers), notices)
        check_return_conductors(net, add_return_conductor, notices, name in BUILT_IN_FEEDERS)
        set_source(net, no_load_v, tap_position, notices)
    except InputError as error:
        if error.file is None and isinstance(source, str | PathLike):
            error.file = source
        if isinstance(source, str | PathLike) and (master := master_beside(Path(source))):
            error.fix = (
                f"if this is one part of a feeder, give {master.name}. Otherwise, {error.fix or 'correct it'}"
            )
        raise
    net.name, net[SAVED_NOTICES] = name, json.dumps(notices_as_json(notices))
    return Feeder(name, net, customers, tuple(notices))


def with_connection(feeder: Feeder, name: str, bus_name: str | None = None) -> Feeder:
    """The feeder with one more customer, last, on every phase of the named bus or else of the LV busbar."""
    if name in {customer.name for customer in feeder.customers}:
        raise InputError(f"the feeder already has a customer named '{name}'", fix="choose another name")
    bus = read_supply(feeder.net).bus
    if bus_name is not None:
        cables = feeder.net.line[~feeder.net.line.is_source_impedance]
        buses = {
            feeder.net.bus.name[index]: index for index in sorted({bus, *cables.from_bus, *cables.to_bus})
        }
        if bus_name not in buses:
            nearest = get_close_matches(bus_name, buses, n=1, cutoff=0)
            raise InputError(
                f"the feeder has no low-voltage bus named '{bus_name}'", fix=suggest(bus_name, nearest)
            )
        bus = int(buses[bus_name])
    customers = (*feeder.customers, Customer(name, bus, phases_by_bus(feeder.net)[bus]))
    net = copy.copy(feeder.net)
    set_customers(net, customers)
    return replace(feeder, net=net, customers=customers)


def _read(source: FeederSource) -> tuple[str, pandapowerNet, Notices]:
    if isinstance(source, Feeder):
        return source.name, source.net, _lasting(source.notices)
    if isinstance(source, str) and source in BUILT_IN_FEEDERS:
        net, texts = built_in_net(source)
        return source, net, Notices(texts)
    if isinstance(source, str | PathLike):
        path = Path(source)
        if not path.suffix and len(path.parts) <= 1 and not (path.name and path.exists()):
            raise InputError(
                "this is neither a built-in feeder nor a file",
                fix=suggest(path.name.lower(), BUILT_IN_FEEDERS),
            )
        notices = Notices()
        net = read_net(path, notices)
        notices = Notices([*_saved_notices(net), *notices])
        is_generic = path.stem.lower() == "master"
        return path.resolve().parent.name if is_generic else path.stem, net, notices
    if not (isinstance(source, dict) and isinstance(source.get("bus"), pd.DataFrame)):
        raise InputError(
            f"a feeder cannot be made from a {type(source).__name__}",
            fix="give a built-in name, a path or a pandapower net",
        )
    notices = _saved_notices(source)
    net = with_mag0_in_percent(source, str(source.get("version")), notices)
    return str(source.get("name") or "pandapower net"), net, notices


def _lasting(notices: tuple[str, ...]) -> Notices:
    return Notices(notice for notice in Notices(notices) if notice.code not in _RESTATED)


def _saved_notices(net: pandapowerNet) -> Notices:
    if SAVED_NOTICES not in net:
        return Notices()
    try:
        saved = net[SAVED_NOTICES]
        notices = notices_from_json(json.loads(saved) if isinstance(saved, str) else saved)
        if not all(0 <= each.values["gap_v"] < 1000 for each in notices if each.code == IMPORT_GAP):
            raise ValueError("the gap is not a voltage")
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            "the notices saved with the net cannot be read", fix="export the feeder again"
        ) from error
    return _lasting(notices)
