"""Small made-up feeders, and comparing a loaded feeder with OpenDSS."""

import numpy as np
import pytest

from cosim.schedule import Schedule
from networks.grid import FeederGrid
from studies.cli import main
from tests.networks.opendss_replay import replay

SUPPLY = """\
New Circuit.Test basekv=11 pu=1.02 isc3=3000 isc1=2500
New Transformer.TX Buses=[SourceBus Bar] Conns=[Delta Wye] kVs=[11 0.416] kVAs=[315 315] XHL=4.5
New LineCode.Main95 nphases=3 R1=0.32 X1=0.075 R0=1.28 X0=0.3 C1=0 C0=0 Units=km
"""
STREET = (
    SUPPLY
    + """\
New Line.First Bus1=Bar Bus2=J1 Linecode=Main95 Length=120 Units=m
New Line.Second Bus1=J1 Bus2=J2 Linecode=Main95 Length=80 Units=m normamps=200
New Load.HomeA Phases=1 Bus1=J1.1 kV=0.23 kW=0
New Load.HomeB Phases=1 Bus1=J2.2 kV=0.23 kW=1
New Load.HomeC Phases=1 Bus1=J2.3 kV=0.23 kW=1
"""
)


def write(folder, text, name="Master.dss", encoding="utf-8"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding=encoding)
    return path


def random_power(feeder, steps=3, largest_kw=6.0):
    """Unbalanced import and export, in kW and kvar."""
    kw, share = np.random.default_rng(1).uniform(-1, 1, (2, steps, len(feeder.customers)))
    return largest_kw * kw, 0.3 * largest_kw * kw * share


def solve(feeder, kw=None, kvar=None, engine="distflow"):
    kw, kvar = random_power(feeder) if kw is None else (kw, kvar)
    return FeederGrid(feeder, engine=engine).check(Schedule.of_net_power(kw, kvar))


def gaps_to_opendss(feeder, master, *, engine="distflow", steps=3, no_load_v=None):
    """The largest differences in volts, and in the loading of cables, transformers and neutrals."""
    kw, kvar = random_power(feeder, steps)
    ours = solve(feeder, kw, kvar, engine)
    theirs = replay(master, [customer.name for customer in feeder.customers], kw, kvar, no_load_v)
    return (
        np.abs(ours.voltage_v - theirs.voltage_v).max(),
        np.abs(ours.cable_loading - theirs.cable_loading(feeder)).max(),
        np.abs(ours.transformer_loading - theirs.transformer_loading).max(),
        np.abs(ours.neutral_loading - theirs.neutral_loading(feeder)).max(),
    )


def lvcosim(*words):
    """The exit status of a command."""
    with pytest.raises(SystemExit) as stop:
        main([str(word) for word in words])
    return stop.value.code or 0


def notice_with(feeder, words):
    """The one notice that holds these words."""
    (found,) = (notice for notice in feeder.notices if words in notice)
    return found
