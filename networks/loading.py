"""Load a feeder from a built-in name, a file or a pandapower net, and adjust its source."""

from __future__ import annotations

import copy
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from cosim.errors import InputError, suggest
from cosim.notices import Notices
from networks.feeder import Customer, Feeder
from networks.model.cable_data import ESTIMATED_RATINGS
from networks.model.canonical import canonical_net, set_customers
from networks.model.supply import read_supply
from networks.model.transformer_data import TYPICAL_TAPS
from networks.readers.built_in import BUILT_IN_FEEDERS, built_in_net
from networks.readers.formats import master_beside, read_net
from networks.readers.ratings import apply_ratings

if TYPE_CHECKING:
    from pandapower import pandapowerNet

FeederSource: TypeAlias = "str | PathLike[str] | pandapowerNet | Feeder"
"""A built-in name, the path of a feeder file, a pandapower net, or a feeder."""

_TAP_NOTICE = "The transformer's tap is at position"
_PLAUSIBLE_PU = (0.75, 1.25)


@contextmanager
def _without_cycle_collection() -> Iterator[None]:
    """Reading makes many small objects, and looking for cycles among them took a sixth of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def load_feeder(
    source: FeederSource,
    *,
    no_load_v: float | None = None,
    tap_position: int | None = None,
    ratings: str | PathLike[str] | None = None,
    transformer: str | None = None,
) -> Feeder:
    """A feeder ready to solve, with every assumption in its `notices`. `source` is never changed.

    Args:
        source: a built-in name, the path of a feeder file, a pandapower net, or a feeder.
        no_load_v: the phase voltage at the LV busbar with no load and the tap at neutral.
        tap_position: the transformer's tap. On the HV winding, a higher position lowers the voltage.
        ratings: a table of cable ratings, which replace those in the feeder.
        transformer: the name of the transformer whose network to take, where there are several.
    """
    if isinstance(source, Feeder) and (no_load_v, tap_position, ratings, transformer) == (None,) * 4:
        return source
    try:
        with _without_cycle_collection():
            name, raw, notices = _read(source)
            if ratings is not None:
                raw = copy.deepcopy(raw)
                apply_ratings(raw, Path(ratings), notices)
            net, customers = canonical_net(raw, transformer, notices)
            if "opendss_circuit" in raw:
                from networks.readers.opendss.comparison import compare_with_opendss

                compare_with_opendss(raw["opendss_circuit"], Feeder(name, net, customers), notices)
        _set_source(net, no_load_v, tap_position, notices)
    except InputError as error:
        if error.file is None and isinstance(source, str | PathLike):
            error.file = source
        if isinstance(source, str | PathLike) and (master := master_beside(Path(source))):
            error.fix = (
                f"if this is one part of a feeder, give {master.name}. Otherwise, {error.fix or 'correct it'}"
            )
        raise
    net.name = name
    return Feeder(name, net, customers, tuple(notices))


def with_connection(feeder: Feeder, name: str, bus_name: str | None = None) -> Feeder:
    """The feeder with one more three-phase customer, last, at the named bus or else at the LV busbar."""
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
    customers = (*feeder.customers, Customer(name, bus, "abc"))
    net = copy.deepcopy(feeder.net)
    set_customers(net, customers)
    return replace(feeder, net=net, customers=customers)


def _read(source: FeederSource) -> tuple[str, pandapowerNet, Notices]:
    if isinstance(source, Feeder):
        # Ratings are estimated and the tap is reported afresh, so that no notice outlives its reason.
        kept = (text for text in source.notices if not text.startswith((ESTIMATED_RATINGS, _TAP_NOTICE)))
        return source.name, source.net, Notices(kept)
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
        is_generic = path.stem.lower() == "master"
        return path.resolve().parent.name if is_generic else path.stem, net, notices
    if not (isinstance(source, dict) and isinstance(source.get("bus"), pd.DataFrame)):
        raise InputError(
            f"a feeder cannot be made from a {type(source).__name__}",
            fix="give a built-in name, a path or a pandapower net",
        )
    return str(source.get("name") or "pandapower net"), source, Notices()


def _set_source(
    net: pandapowerNet, no_load_v: float | None, tap_position: int | None, notices: Notices
) -> None:
    if tap_position is not None:
        _check_tap(net, tap_position, notices)
    has_taps = net.trafo.tap_pos.notna().any()
    if has_taps:
        position = float(net.trafo.tap_pos.iloc[0] if tap_position is None else tap_position)
        net.trafo["tap_pos"] = net.trafo.tap_neutral
    supply = read_supply(net)
    nominal_v = net.bus.vn_kv[supply.bus] * 1000 / 3**0.5
    neutral_v = abs(supply.no_load_v) if no_load_v is None else no_load_v
    if not _PLAUSIBLE_PU[0] <= neutral_v / nominal_v <= _PLAUSIBLE_PU[1] or not abs(supply.no_load_v) > 0:
        raise InputError(
            f"a no-load voltage of {neutral_v:g} V does not suit a network of {nominal_v:.0f} V phase to neutral",
            place=None if no_load_v is None else "no_load_v",
            fix="check the source's vm_pu and the transformer's rated voltages"
            if no_load_v is None
            else "give it in volts, phase to neutral, such as 245",
        )
    net.ext_grid["vm_pu"] *= neutral_v / abs(supply.no_load_v)
    if has_taps and position != net.trafo.tap_neutral.iloc[0]:
        net.trafo["tap_pos"] = position
        notices.add(
            f"{_TAP_NOTICE} {position:g}, which moves the no-load voltage from {neutral_v:.1f} V to "
            f"{abs(read_supply(net).no_load_v):.1f} V."
        )


def _check_tap(net: pandapowerNet, position: int, notices: Notices) -> None:
    if net.trafo.empty:
        raise InputError(
            "the feeder has no transformer to tap", place="tap_position", fix="set no_load_v instead"
        )
    if net.trafo.tap_pos.isna().all():
        net.trafo = net.trafo.assign(**TYPICAL_TAPS, tap_pos=0.0, tap_changer_type="Ratio")
        notices.add(
            "The transformer has no tap data, so five HV taps from -2 to 2, 2.5 % apart, are assumed."
        )
    lowest, highest = net.trafo.tap_min.iloc[0], net.trafo.tap_max.iloc[0]
    if not lowest <= position <= highest or position != int(position):
        raise InputError(
            f"the transformer has no tap {position}",
            place="tap_position",
            fix=f"give a whole number from {lowest:g} to {highest:g}",
        )
