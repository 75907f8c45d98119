"""Untidy files that OpenDSS and pandapower accept."""

import numpy as np
import pandapower as pp
import pytest

from networks import load_feeder
from networks.grid import FeederGrid
from networks.readers.opendss.syntax import as_numbers
from tests.networks.readers.made_up import STREET, write
from tests.networks.street import street


def test_numbers_may_be_arithmetic_or_end_in_a_comma(tmp_path):
    extra = (
        "Edit Transformer.TX normhkva=(315 2 /) ratings=[]\nEdit Line.Second seasons=2 ratings=[(9 sqr) 90,]"
    )
    net = load_feeder(write(tmp_path, STREET + extra + "\nSolve mode=harmonics frequency=250")).net
    assert (net.trafo.df[0], net.line.max_i_ka[1], net.f_hz) == pytest.approx((0.5, 0.081, 60))
    assert [as_numbers(each) for each in ("1 0 /", "2 *", "nan", "ten")] == [[]] * 4


def test_a_service_with_a_three_phase_code_and_a_load_with_no_neutral(tmp_path):
    extra = (
        "New Line.S phases=1 bus1=J2.2 bus2=H.1 linecode=Main95 length=30 units=m normamps=80\n"
        "New Load.D phases=1 bus1=H.1.4 kv=0.23 kw=1"
    )
    feeder = load_feeder(write(tmp_path, STREET + extra))
    assert {"narrowed-lines", "earthed-loads", "import-checked"} <= {each.code for each in feeder.notices}
    assert (feeder.customers[-1].phase, feeder.net.line.max_i_ka[2]) == ("b", 0.08)
    loop_ohm = FeederGrid(feeder).loop_impedance_ohm
    assert loop_ohm[3] - loop_ohm[1] == pytest.approx(0.03 * (2 * (0.32 + 0.075j) + 1.28 + 0.3j) / 3)


def test_placeholders_of_an_optimal_power_flow_are_no_limits():
    net = street()
    net.bus["min_vm_pu"] = net.bus["max_vm_pu"] = 1.0
    pp.create_storage(net, 3, 0.003, 0.01, max_p_mw=np.inf)
    feeder = load_feeder(net)
    assert "no-voltage-band" in {each.code for each in feeder.notices}
    assert set(FeederGrid(feeder).limits.bound) == {253, 216.2, 1}
    assert sum(each.battery_kw for each in feeder.customers) == 3
