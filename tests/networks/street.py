"""A small street, as a pandapower net and as the same circuit written by hand for OpenDSS."""

import copy
from functools import cache

import numpy as np
import pandapower as pp

from cosim import Schedule

HOMES = {"ash": (2, "a"), "beech": (3, "a"), "cedar": (3, "b"), "damson": (4, "c"), "elm": (4, "abc")}
CABLES = {"main": (1, 2), "middle": (2, 3), "spur": (2, 4)}
CABLE = {"length_km": 0.2, "r_ohm_per_km": 0.5, "x_ohm_per_km": 0.08, "c_nf_per_km": 0, "max_i_ka": 0.15}
ZERO_SEQUENCE = {"r0_ohm_per_km": 1.6, "x0_ohm_per_km": 0.1, "c0_nf_per_km": 0}


def street():
    return copy.deepcopy(_street())


@cache
def _street():
    net = pp.create_empty_network()
    pp.create_buses(net, 5, [11, 0.42, 0.42, 0.42, 0.42], name=["hv", "b1", "b2", "b3", "b4"])
    pp.create_ext_grid(net, 0, s_sc_max_mva=1e8, rx_max=0.1, x0x_max=1, r0x0_max=0.1)
    zero = {"vk0_percent": 4, "vkr0_percent": 1, "mag0_percent": 1e9, "mag0_rx": 0, "si0_hv_partial": 0.9}
    pp.create_transformer_from_parameters(
        net, 0, 1, 0.1, 11, 0.42, 1, 4, 0, 0, name="T1", vector_group="Dyn", **zero
    )
    for name, ends in CABLES.items():
        add_cable(net, *ends, name)
    for name, (bus, phases) in HOMES.items():
        pp.create_asymmetric_load(net, bus, name=name, **{f"p_{phase}_mw": 0.001 for phase in phases})
    return net


def add_cable(net, start, end, name, **changes):
    return pp.create_line_from_parameters(net, start, end, name=name, **CABLE | ZERO_SEQUENCE | changes)


def street_script():
    z_percent = np.sqrt(4**2 - 1**2)
    return [
        "clear",
        "set defaultbasefrequency=50",
        "new circuit.street bus1=hv basekv=11 pu=1 mvasc3=1e8 mvasc1=1e8",
        f"new transformer.T1 buses=[hv b1] conns=[delta wye] kvs=[11 0.42] kvas=[100 100] xhl={z_percent} "
        "%loadloss=1",
        *(
            f"new line.{name} bus1=b{start} bus2=b{end} length=0.2 units=km "
            "r1=0.5 x1=0.08 r0=1.6 x0=0.1 c1=0 c0=0"
            for name, (start, end) in CABLES.items()
        ),
    ]


def random_schedule(homes, steps, lowest_kw=-4.0, highest_kw=6.0, seed=0):
    generator = np.random.default_rng(seed)
    net_kw = generator.uniform(lowest_kw, highest_kw, (steps, homes))
    return Schedule.of_net_power(net_kw, net_kw * generator.uniform(-0.3, 0.3, net_kw.shape))


def steps_of(*rows):
    return Schedule.of_net_power(np.array(rows, float))
