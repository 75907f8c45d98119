from dataclasses import replace

import numpy as np
import opendssdirect
import pandas as pd
import pytest

from networks.analysis.state_tables import violations_table
from networks.grid import FeederGrid
from networks.limits import LimitSettings
from networks.loading import load_feeder
from networks.powerflow.inverters import InverterSettings
from tests.networks.street import HOMES, random_schedule, steps_of, street, street_script

RATING_KW = np.array([8.0, 8.0, 6.0, 10.0, 15.0])
SUNNY = steps_of(-RATING_KW)


def opendss_with_invcontrol(mode):
    """Each home's mean voltage, kW and kvar supplied, with inverters large enough never to limit them."""
    opendssdirect.Basic.AllowChangeDir(False)
    dss = opendssdirect.NewContext()
    script = street_script()
    for (name, (bus, phases)), kw in zip(HOMES.items(), RATING_KW, strict=True):
        nodes, kv = ".".join(str("abc".index(phase) + 1) for phase in phases), 0.23 * np.sqrt(len(phases))
        script.append(
            f"new pvsystem.{name} bus1=b{bus}.{nodes} phases={len(phases)} kv={kv} pmpp={kw} kva={2 * kw} "
            f"kvarmax={kw} kvarmaxabs={kw} irradiance=1 vminpu=0.5 vmaxpu=2"
        )

    def curve(name, volts, shares):
        return f"new xycurve.{name} npts={len(volts)} xarray={[v / 230 for v in volts]} yarray={shares}"

    script += [
        curve("watt", [100, 253, 260, 400], [1, 1, 0.2, 0.2]),
        curve("var", [100, 207, 220, 240, 258, 400], [0.44, 0.44, 0, 0, -0.6, -0.6]),
        f"new invcontrol.all {mode} voltwatt_curve=watt vvc_curve1=var voltage_curvex_ref=rated "
        "voltwattyaxis=pmpppu refreactivepower=varmax deltap_factor=0.1 deltaq_factor=0.1 "
        "voltagechangetolerance=1e-6 varchangetolerance=1e-4 activepchangetolerance=1e-4",
        "set voltagebases=[11 0.42]",
        "calcvoltagebases",
        "set maxcontroliter=2000 maxiterations=200 tolerance=1e-8",
        "solve",
    ]
    for line in script:
        dss.Text.Command(line)
    assert dss.Solution.Converged()
    rows = []
    for name, (_, phases) in HOMES.items():
        dss.Circuit.SetActiveElement(f"pvsystem.{name}")
        supplied_kva = -np.array(dss.CktElement.Powers()).view(complex).sum()
        rows.append((dss.CktElement.VoltagesMagAng()[: 2 * len(phases) : 2], supplied_kva))
    return np.concatenate([volts for volts, _ in rows]), np.array([kva for _, kva in rows])


@pytest.mark.parametrize(
    ("mode", "settings", "engine"),
    [
        ("mode=voltwatt", InverterSettings(volt_watt=True), "distflow"),
        ("mode=voltvar", InverterSettings(volt_var=True), "distflow"),
        ("combimode=vv_vw", InverterSettings(volt_watt=True, volt_var=True), "distflow"),
        ("combimode=vv_vw", InverterSettings(volt_watt=True, volt_var=True), "pandapower"),
    ],
)
def test_curves_match_opendss_invcontrol(mode, settings, engine):
    plain = FeederGrid(load_feeder(street()), engine=engine)
    state = plain.with_inverters(settings, RATING_KW).check(SUNNY)
    terminal_v, supplied_kva = opendss_with_invcontrol(mode)
    assert np.abs(plain.check(SUNNY).values[0, :7] - terminal_v).max() > 2
    assert state.values[0, :7] == pytest.approx(terminal_v, abs=0.2)
    assert RATING_KW - state.inverter_cut_kw[0] == pytest.approx(supplied_kva.real, abs=0.05)
    assert -state.inverter_kvar[0] == pytest.approx(supplied_kva.imag, abs=0.05)


@pytest.mark.parametrize("full_cut_v", [246.0, 260.0])
def test_the_response_lies_on_the_curve_and_replays_without_it(full_cut_v):
    plain = FeederGrid(load_feeder("ieee-european-lv", no_load_v=244))
    settings = InverterSettings(volt_watt=[(245, 1), (full_cut_v, 0)], volt_var=True)
    schedule = random_schedule(55, 8, -6, 2)
    state = plain.with_inverters(settings, np.full(55, 6.0)).check(schedule)
    assert state.solved.all()
    assert state.inverter_cut_kw.max() > 1
    cap_kw = 6 * np.interp(state.voltage_v, [245, full_cut_v], [1, 0])
    assert schedule.pv_kw - state.inverter_cut_kw == pytest.approx(
        np.minimum(schedule.pv_kw, cap_kw), abs=1e-4
    )
    delivered = replace(
        schedule,
        net_kw=schedule.net_kw + state.inverter_cut_kw,
        net_kvar=schedule.net_kvar + state.inverter_kvar,
    )
    assert plain.check(delivered).voltage_v == pytest.approx(state.voltage_v, abs=1e-5)


def test_an_overload_by_reactive_power_is_put_down_to_volt_var():
    plain = FeederGrid(load_feeder(street(), no_load_v=251), LimitSettings(cable_loading=0.1, max_v=270))
    schedule = steps_of([-0.1] * 5, -RATING_KW)
    kvar = plain.with_inverters(InverterSettings(volt_var=True), RATING_KW).check(schedule).inverter_kvar
    delivered, times = replace(schedule, net_kvar=kvar), pd.date_range("2013-06-01", periods=2)
    found = pd.DataFrame(violations_table(times, plain, delivered, plain.check(delivered), kvar))
    assert found.groupby("time").cause.agg(set).tolist() == [{"volt-var"}, {"export"}]


def test_an_inverter_acts_only_while_it_has_sun():
    grid = FeederGrid(load_feeder(street()), inverters=InverterSettings(volt_var=True), inverter_kw=RATING_KW)
    assert not grid.check(steps_of([0] * 5)).inverter_kvar.any()
    assert grid.check(SUNNY.curtailed_to(0 * SUNNY.net_kw)).inverter_kvar.all()


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ([(253, 1)], "at least two"),
        ([(1.06, 1), (1.1, 0)], "not per unit"),
        ([(253, 100), (260, 20)], "from 0 to 1"),
        ([(260, 1), (253, 0.2)], "volts must rise"),
        ([(253, 0.2), (260, 1)], "share must not"),
        ([(253, 1), (253.1, 0)], "at least 1 V"),
    ],
)
def test_bad_curves_are_refused(curve, message):
    with pytest.raises(ValueError, match=message):
        InverterSettings(volt_watt=curve)
