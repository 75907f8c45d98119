"""Homes at the end of one resistive cable, with flat demand and PV, so that every answer can be worked by hand."""

from copy import deepcopy
from functools import cache

import pandapower as pp
import pandas as pd

SOURCE_V = 240.0

_empty_net = cache(pp.create_empty_network)


def two_bus(phases, ohm=0.2, zero_ohm=None, rating_a=1000):
    net = deepcopy(_empty_net())
    pp.create_buses(net, 2, 0.24 * 3**0.5, name=["source", "end"])
    pp.create_ext_grid(net, 0, s_sc_max_mva=1e9, rx_max=0.1, x0x_max=1, r0x0_max=0.1)
    zero = {"r0_ohm_per_km": zero_ohm or ohm, "x0_ohm_per_km": 1e-9, "c0_nf_per_km": 0}
    pp.create_line_from_parameters(net, 0, 1, 1, ohm, 1e-9, 0, rating_a / 1000, name="main", **zero)
    for number, phase in enumerate(phases):
        pp.create_asymmetric_load(net, 1, name=f"home {number}", **{f"p_{phase}_mw": 0.001})
    return net


def flat_study(folder, demand_kw=0.5, pv_kw=3.0):
    """PV is at full power from 10:00 to 14:00, and off otherwise."""
    times = pd.date_range("2013-06-03", "2013-06-07", freq="30min", tz="UTC")
    is_sunny = (times.hour >= 10) & (times.hour < 14)
    pd.DataFrame({"time": times, "kw": demand_kw}).to_csv(folder / "demand.csv", index=False)
    pd.DataFrame({"time": times, "kw": pv_kw * is_sunny}).to_csv(folder / "pv.csv", index=False)
    return {
        "time": {"start": "2013-06-04", "days": 1, "check_minutes": 30},
        "households": {
            "demand": str(folder / "demand.csv"),
            "power_factor": 1.0,
            "pv": {"kw": pv_kw, "measured": str(folder / "pv.csv")},
        },
    }


def power_at_kw(volts, ohm=0.2):
    """The export on one phase that holds the far end at this voltage."""
    return volts * (volts - SOURCE_V) / ohm / 1000
