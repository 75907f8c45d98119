"""The feeders that need no file, as pandapower nets before they are made canonical."""

from __future__ import annotations

import json
import random
import re
from collections.abc import Callable
from functools import cache, partial
from importlib.resources import files
from typing import TYPE_CHECKING

import numpy as np

from cosim.notices import Notice
from networks.model.cable_data import mains_rating_a
from networks.model.canonical import empty_net
from networks.model.guest import ONE_AT_A_TIME

if TYPE_CHECKING:
    from pandapower import pandapowerNet

RawFeeder = tuple["pandapowerNet", tuple[str, ...]]
"""A net and the notices that go with it."""

_ELEVEN_BUS_LINES = (
    # from bus, to bus, metres, and where the far bus is drawn
    (1, 3, 260, (260, 150)),
    (3, 2, 520, (760, 300)),
    (3, 4, 260, (520, 150)),
    (4, 5, 260, (780, 150)),
    (1, 6, 130, (130, 0)),
    (6, 7, 130, (260, 0)),
    (7, 8, 130, (390, 0)),
    (1, 9, 260, (260, -150)),
    (9, 10, 780, (1040, -150)),
    (9, 11, 170, (380, -270)),
)
_IEEE_PARTS = ("name", "f_hz", "std_types", "bus", "line", "trafo", "ext_grid", "asymmetric_load")
_CIGRE_KVA_PER_HOME = 5.0
_STREET = re.compile(r"street-([1-9]\d{0,2})")
_STREET_HOMES_PER_CABLE = 30
_STREET_KVA_PER_HOME = 5.0


def _eleven_bus() -> RawFeeder:
    """A feeder made to fit what Alfaverh, Denai and Sun (2023, IV-C-3) state of theirs."""
    import pandapower as pp

    net = empty_net()
    starts, ends, metres, places = map(list, zip(*_ELEVEN_BUS_LINES, strict=True))
    buses = [1, *ends]
    pp.create_buses(net, len(buses), 0.23 * np.sqrt(3), index=buses, name=[str(bus) for bus in buses])
    net.bus["geo"] = [json.dumps({"type": "Point", "coordinates": place}) for place in [(0, 0), *places]]
    pp.create_ext_grid(net, 1, vm_pu=1.02)
    pp.create_lines_from_parameters(
        net,
        starts,
        ends,
        length_km=np.array(metres) / 1000,
        r_ohm_per_km=1.15,
        x_ohm_per_km=0.09,
        c_nf_per_km=0,
        max_i_ka=10 / 0.98 / (3 * 230),
        name=[f"line {start}-{end}" for start, end in zip(starts, ends, strict=True)],
    )
    net.line["r0_ohm_per_km"], net.line["x0_ohm_per_km"] = 4 * 1.15, 4 * 0.09
    homes = sorted(ends)
    pp.create_loads(net, homes, p_mw=0, name=[f"home {bus}" for bus in homes], phase="abc")
    text = (
        "The 11-bus feeder is a reconstruction: Alfaverh, Denai and Sun (2023) give its limits and results, "
        "but not its impedances or source voltage."
    )
    return net, (Notice("reconstructed-feeder", "assumption", text),)


def _ieee_european_lv() -> RawFeeder:
    """pandapower's copy, with the published source impedance and transformer, and no placeholder ratings."""
    import pandapower as pp

    saved = json.loads((files(pp) / "networks" / "IEEE_European_LV_Off_Peak_1.json").read_bytes())
    # Its results and its empty tables would take most of the time.
    saved["_object"] = {name: saved["_object"][name] for name in _IEEE_PARTS}
    net = pp.from_json_string(json.dumps(saved), empty_dict_like_object=empty_net())
    # As a benchmark it keeps the ratings that it was released with, in which services are rated like mains.
    net.line["max_i_ka"] = np.round(mains_rating_a(net.line.r_ohm_per_km.to_numpy())) / 1000
    net.line["is_rating_estimated"] = True
    net.trafo["mag0_percent"] = np.nan
    # These come from its conversion from PowerFactory, and are not in the published feeder.
    net.line["temperature_degree_celsius"] = net.trafo["tap_set_vm_pu"] = np.nan
    source_bus = pp.create_bus(net, 11.0, name="ideal source")
    # The published source has a three-phase fault current of 3,000 A at 11 kV, and OpenDSS's X/R of 4.
    r_ohm = 11_000 / np.sqrt(3) / 3000 / np.hypot(1, 4)
    line = pp.create_line_from_parameters(
        net, source_bus, net.ext_grid.bus.iloc[0], 1, r_ohm, 4 * r_ohm, 0, 1
    )
    net.line["is_source_impedance"] = net.line.index == line
    net.ext_grid["bus"] = source_bus
    return net, ()


def _cigre_lv() -> RawFeeder:
    """The residential part of the CIGRE European LV benchmark, with each lumped load split into homes."""
    from pandapower.networks import create_cigre_network_lv
    from pandapower.toolbox import drop_buses

    net = create_cigre_network_lv()
    drop_buses(net, net.bus.index[net.bus.name.str.match("Bus [IC]")])
    net.line["max_i_ka"] = np.nan
    lumped = net.load
    counts = np.round(1000 * np.hypot(lumped.p_mw, lumped.q_mvar) / _CIGRE_KVA_PER_HOME).astype(int)
    homes = lumped.loc[lumped.index.repeat(counts)]
    labels = homes.name.str.removeprefix("Load ") + "-" + (homes.groupby("bus").cumcount() + 1).astype(str)
    net.load = homes.assign(name=labels.to_numpy(), p_mw=0.0, q_mvar=0.0).reset_index(drop=True)
    text = (
        "CIGRE's six lumped residential loads are split into {homes} homes, one for each {kva:g} kVA of peak "
        "load. The {at_busbar} at the busbar (R1) stand for the substation's other feeders."
    )
    values = {"homes": len(homes), "kva": _CIGRE_KVA_PER_HOME, "at_busbar": counts.iloc[0]}
    return net, (Notice("split-loads", "assumption", text, **values),)


def _kerber(builder: str) -> RawFeeder:
    import pandapower.networks

    # pandapower draws each service cable's type from Python's shared generator.
    with ONE_AT_A_TIME:
        state = random.getstate()
        random.seed(0)
        try:
            net = getattr(pandapower.networks, builder)()
        finally:
            random.setstate(state)
    net.load["name"] = [f"home {number + 1}" for number in range(len(net.load))]
    return net, ()


def _street(homes: int) -> RawFeeder:
    """Single-phase homes, three to a joint, with a joint every 20 m along mains of 185 mm² aluminium."""
    import pandapower as pp

    net = empty_net()
    joint_of_home = np.arange(homes) // 3
    joints = np.arange(joint_of_home[-1] + 1)
    main, place = np.divmod(joints, _STREET_HOMES_PER_CABLE // 3)
    source, busbar = pp.create_buses(net, 2, [11, 0.4], name=["source", "busbar"])
    buses = pp.create_buses(net, len(joints), 0.4, name=[f"joint {joint + 1}" for joint in joints])
    places = [(-10, 0), (0, 0), *zip((20 * (place + 1)).tolist(), (30 * main).tolist(), strict=True)]
    net.bus["geo"] = [json.dumps({"type": "Point", "coordinates": point}) for point in places]
    pp.create_ext_grid(net, source, vm_pu=240 / (400 / np.sqrt(3)))
    kva = max(100.0, _STREET_KVA_PER_HOME * homes)
    zero = {"vk0_percent": 4, "vkr0_percent": 1, "vector_group": "Dyn"}
    pp.create_transformer_from_parameters(
        net, source, busbar, kva / 1000, 11, 0.4, 1, 4, 0, 0, name="transformer", **zero
    )
    pp.create_lines_from_parameters(
        net,
        np.where(place == 0, busbar, buses - 1),
        buses,
        length_km=0.02,
        r_ohm_per_km=0.164,
        x_ohm_per_km=0.074,
        c_nf_per_km=0,
        max_i_ka=0.32,
        name=[f"main {joint + 1}" for joint in joints],
    )
    net.line["r0_ohm_per_km"], net.line["x0_ohm_per_km"] = 4 * 0.164, 4 * 0.074
    names, phases = [f"home {home + 1}" for home in range(homes)], np.resize(list("abc"), homes)
    pp.create_loads(net, buses[joint_of_home], p_mw=0, name=names, phase=phases)
    text = "street-{homes} is a made-up street, for studies in which the network is not the point."
    return net, (Notice("made-up-feeder", "info", text, homes=homes),)


_BUILDERS: dict[str, Callable[[], RawFeeder]] = {
    "11-bus": _eleven_bus,
    "ieee-european-lv": _ieee_european_lv,
    "cigre-lv": _cigre_lv,
    "kerber-rural": partial(_kerber, "create_kerber_landnetz_kabel_2"),
    "kerber-village": partial(_kerber, "create_kerber_dorfnetz"),
    "kerber-suburban": partial(_kerber, "create_kerber_vorstadtnetz_kabel_1"),
}


class _Names(tuple[str, ...]):
    """Lists the fixed feeders, and also holds `street-N` for any N from 1 to 999."""

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or (isinstance(name, str) and bool(_STREET.fullmatch(name)))


BUILT_IN_FEEDERS = _Names(_BUILDERS)


@cache
def built_in_net(name: str) -> RawFeeder:
    """The net is shared between calls, so copy it before changing it."""
    street = _STREET.fullmatch(name)
    return _street(int(street[1])) if street else _BUILDERS[name]()
