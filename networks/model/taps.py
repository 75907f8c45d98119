"""Setting a canonical net's source voltage and tap. Several transformers on one mesh are tapped together."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from cosim.errors import InputError
from cosim.notices import Notice, Notices
from networks.model.supply import read_supply
from networks.model.transformer_data import TYPICAL_TAPS

if TYPE_CHECKING:
    from pandapower import pandapowerNet

TAP = "tap"
_PLAUSIBLE_PU = (0.75, 1.25)


def set_source(
    net: pandapowerNet, no_load_v: float | None, tap_position: int | None, notices: Notices
) -> None:
    """`no_load_v` is with the tap at neutral. The net gets new tables, and the old ones are left as they are."""
    net.trafo = net.trafo.copy() if tap_position is None else _tapped(net, tap_position, notices)
    positions = net.trafo.tap_pos.copy()
    net.trafo["tap_pos"] = net.trafo.tap_neutral
    supply = read_supply(net)
    nominal_v = net.bus.vn_kv[supply.bus] * 1000 / 3**0.5
    neutral_v = supply.no_load_v if no_load_v is None else no_load_v
    if not _PLAUSIBLE_PU[0] <= neutral_v / nominal_v <= _PLAUSIBLE_PU[1] or not supply.no_load_v > 0:
        raise InputError(
            f"a no-load voltage of {neutral_v:g} V does not suit a network of {nominal_v:.0f} V phase to neutral",
            place=None if no_load_v is None else "no_load_v",
            fix="check the source's vm_pu and the transformer's rated voltages"
            if no_load_v is None
            else "give it in volts, phase to neutral, such as 245",
        )
    net.ext_grid = net.ext_grid.assign(vm_pu=net.ext_grid.vm_pu * (neutral_v / supply.no_load_v))
    net.trafo["tap_pos"] = positions
    if len(positions) and abs(positions.iloc[0] - net.trafo.tap_neutral.iloc[0]) > 0:
        text = (
            "The transformer's tap is at position {position:g}, which moves the no-load voltage from "
            "{neutral_v:.1f} V to {no_load_v:.1f} V."
        )
        volts = {"neutral_v": neutral_v, "no_load_v": read_supply(net).no_load_v}
        notices.add(Notice(TAP, "info", text, position=positions.iloc[0], **volts))


def tap_positions(net: pandapowerNet) -> range:
    """Those that every transformer has. There are none without a transformer."""
    if net.trafo.empty:
        return range(0)
    lowest = net.trafo.tap_min.fillna(TYPICAL_TAPS["tap_min"]).max()
    highest = net.trafo.tap_max.fillna(TYPICAL_TAPS["tap_max"]).min()
    return range(-int(-lowest // 1), int(highest // 1) + 1)


def _tapped(net: pandapowerNet, position: int, notices: Notices) -> pd.DataFrame:
    if net.trafo.empty:
        raise InputError(
            "the feeder has no transformer to tap", place="tap_position", fix="set no_load_v instead"
        )
    if position not in (allowed := tap_positions(net)):
        raise InputError(
            f"the transformer has no tap {position}",
            place="tap_position",
            fix=f"give a whole number from {allowed.start} to {allowed.stop - 1}",
        )
    trafo = net.trafo.copy()
    if (lacks := trafo.tap_pos.isna()).any():
        for column, value in (TYPICAL_TAPS | {"tap_changer_type": "Ratio"}).items():
            trafo.loc[lacks, column] = value
        text = "The transformer has no tap data, so five HV taps from -2 to 2, 2.5 % apart, are assumed."
        notices.add(Notice("assumed-taps", "assumption", text))
    return trafo.assign(tap_pos=float(position))
