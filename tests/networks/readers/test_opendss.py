import numpy as np
import pytest

from cosim import InputError
from cosim.notices import Notices
from networks.analysis.inspection import inspect_feeder
from networks.loading import load_feeder
from networks.readers.formats import read_net
from networks.readers.opendss import lines as dss_lines
from tests.networks.opendss_replay import replay
from tests.networks.readers.made_up import STREET, SUPPLY, gaps_to_opendss, notice_with, solve, write

SERVICE = "New Line.S phases=1 bus1=J2.2 bus2={} rmatrix=[1.2] xmatrix=[0.09] length=0.03 units=km\n"
FOUR_WIRE = """\
New LineCode.W4 nphases=4 units=km cmatrix=[0|0 0|0 0 0|0 0 0 0]
~ rmatrix=[0.37 | 0.05 0.37 | 0.05 0.05 0.37 | 0.05 0.05 0.05 0.5]
~ xmatrix=[0.75 | 0.68 0.75 | 0.68 0.68 0.75 | 0.68 0.68 0.68 0.75]
New Line.W bus1=J2.1.2.3.0 bus2=K.1.2.3.{0} linecode=W4 length=150 units=m
New Load.K1 phases=1 bus1=K.1.{0} kv=0.23
New Load.K3 phases=1 bus1=K.3.{0} kv=0.23
"""
OPEN_WIRE = """\
New WireData.Al gmrac=4 rac=0.45 radius=5 runits=km radunits=mm gmrunits=mm normamps=270
New LineGeometry.Flat nconds=4 nphases=3
~ cond=1 wire=Al x=-1.1 h=8 units=m
~ cond=2 wire=Al x=-0.4 h=8
~ cond=3 wire=Al x=0.4 h=8
~ cond=4 wire=Al x=1.1 h=8
New Line.O bus1=J2.1.2.3.0 bus2=K.1.2.3.4 geometry=Flat length=0.3 units=km
New Load.K1 phases=1 bus1=K.1.4 kv=0.23
New Load.K3 phases=1 bus1=K.3.4 kv=0.23
"""
TIE = "New Line.Tie bus1=Bar bus2=J2 linecode=Main95 length=150 units=m\n"
LAYOUTS = {
    "sequence impedances": "",
    "three-phase customer": "New Load.Shop phases=3 bus1=J2 kv=0.4 kw=9",
    "single-phase service": SERVICE.format("H.2") + "New Load.H phases=1 bus1=H.2 kv=0.23",
    "service that renumbers its phase": SERVICE.format("H.1") + "New Load.H phases=1 bus1=H kv=0.23",
    "two-phase spur": "New Line.P phases=2 bus1=J2.1.3 bus2=H.1.3 rmatrix=[1|0.3 1] xmatrix=[0.2|0.1 0.2] "
    "length=0.1 units=km\nNew Load.H1 phases=1 bus1=H.1 kv=0.23\nNew Load.H3 phases=1 bus1=H.3 kv=0.23",
    "floating neutral": FOUR_WIRE.format(4),
    "earthed neutral": FOUR_WIRE.format(0),
    "neutral earthed by a reactor": FOUR_WIRE.format(4) + "New Reactor.E phases=1 bus1=K.4 r=1e-5 x=0",
    "closed switch": "New Line.Sw bus1=J2 bus2=K switch=yes\nNew Load.K phases=1 bus1=K.1 kv=0.23",
    "unequal spacing": OPEN_WIRE,
    "capacitor": "New Capacitor.Bank bus1=J2 kvar=30 kv=0.4",
    "delta capacitor": "New Capacitor.Bank bus1=J2 kvar=30 kv=0.4 conn=delta",
    "series reactor": "New Reactor.Choke bus1=J2 bus2=K r=0 x=0.3\nNew Load.K phases=1 bus1=K.1 kv=0.23",
    "delta load": "New Load.Motor phases=3 conn=delta bus1=J2 kv=0.4",
    "load between phases": "New Load.Welder phases=1 bus1=J2.1.2 kv=0.4",
    "one phase beside three": SERVICE.format("J1.2"),
    "leading transformer": "Edit Transformer.TX leadlag=lead %imag=1",
    "phases that turn the other way": "Edit Transformer.TX buses=[SourceBus Bar.2.1.3]",
    "second source": TIE.replace("bus1=Bar", "bus1=Far") + "New Vsource.V2 bus1=HV2 basekv=11 angle=1\n"
    "New Transformer.T2 like=TX buses=[HV2 Far]",
    "mesh": TIE,
    "opened tie": TIE + "Open Line.Tie 2",
    "opened and closed tie": TIE + "Open Line.Tie term=1\nClose Line.Tie 1",
    "disabled tie": TIE + "Disable Line.Tie",
    "feet and ohms per mile": "Edit Line.Second r1=0.5 x1=0.1 r0=2 x0=0.4 length=0.05 units=mi\n"
    "Line.First.length=400\n~ units=ft",
    "no units": "New Line.U bus1=J2 bus2=K r1=0.0003 x1=0.0001 r0=0.001 x0=0.0003 c1=0 c0=0 length=90\n"
    "New Load.K phases=1 bus1=K.1 kv=0.23",
    "tap and losses": "Edit Transformer.TX taps=[1.025 0.99] %loadloss=1.3 %noloadloss=0.2 %imag=0.5",
    "star-star": "Edit Transformer.TX conns=[wye wye]",
    "windings swapped": "Edit Transformer.TX buses=[Bar SourceBus] conns=[wye delta] kvs=[0.416 11]",
    "shorthand": "var @far=J2\n/* a block\nDOScmd */\nn line.X @far, K Main95 len = (2 20 *) un=m // note\n"
    "New object=Load.K like=HomeB bus1=K.1 ! note\nBatchEdit Line..* normamps=150",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_solves_as_in_opendss(tmp_path, layout):
    master = write(tmp_path, STREET + LAYOUTS[layout])
    feeder = load_feeder(master)
    assert gaps_to_opendss(feeder, master)[0] < 0.001
    assert notice_with(feeder, "OpenDSS's own solution").code == "import-checked"


def test_loadings_and_no_load_voltage_match_opendss(tmp_path):
    master = write(tmp_path, STREET)
    assert max(gaps_to_opendss(load_feeder(master, no_load_v=250), master, no_load_v=250)) < 0.001


def test_replay_matches_a_case_worked_by_hand(tmp_path):
    text = (
        "New Circuit.T basekv=0.4 r1=1e-7 x1=0 r0=1e-7 x0=1e-7\n"
        "New Line.L bus1=sourcebus bus2=H r1=0.5 x1=0 r0=0.5 x0=0 c1=0 c0=0 length=1 units=km\n"
        "New Load.H phases=1 bus1=H.2 kv=0.23"
    )
    master, source_v = write(tmp_path, text), 400 / 3**0.5
    expected_v = (source_v + (source_v**2 - 4 * 0.5 * 10_000) ** 0.5) / 2
    result = replay(master, ["H"], [[10.0]])
    assert result.voltage_v[0, 0] == pytest.approx(expected_v, abs=1e-3)
    assert result.cable_current_a[0, 0] == pytest.approx(10_000 / expected_v, abs=1e-3)
    state = solve(load_feeder(master), np.array([[10.0]]))
    assert state.voltage_v[0, 0] == pytest.approx(expected_v, abs=1e-3)


def test_names_phases_types_and_ratings_are_as_written(tmp_path):
    extra = SERVICE.format("Café.1") + 'New "Load.Émile 1" phases=1 bus1=CAFÉ.1 kv=0.23\nBuscoords xy.csv'
    write(tmp_path, "j1, 3, 4\nBar, 0, 0\n", "XY.csv")
    net = read_net(write(tmp_path, STREET + extra.replace("CAFÉ", "Café")), Notices())
    loads = net.asymmetric_load
    assert list(loads.name) == ["HomeA", "HomeB", "HomeC", "Émile 1"]
    assert list(loads.phase) == ["a", "b", "c", "b"]
    assert {"Bar", "J1", "Café"} <= set(net.bus.name)
    assert list(net.line.std_type[:2]) == ["Main95", "Main95"]
    assert np.isnan(net.line.max_i_ka[0])
    assert net.line.max_i_ka[1] == 0.2
    assert list(net.line.is_source_impedance) == [False, False, False, True]
    assert "[3.0, 4.0]" in net.bus.geo[net.bus.name == "J1"].item()


def test_a_rating_of_400_a_counts_when_the_file_gives_it(tmp_path):
    net = read_net(write(tmp_path, STREET.replace("Units=km", "Units=km normamps=400")), Notices())
    assert net.line.max_i_ka[0] == 0.4


def test_a_geometry_gives_its_rating(tmp_path):
    assert inspect_feeder(write(tmp_path, STREET + OPEN_WIRE)).cables.rating_a.iloc[-1] == 270
    unrated = write(tmp_path, STREET + OPEN_WIRE.replace(" normamps=270", ""))
    assert inspect_feeder(unrated).cables.is_rating_estimated.iloc[-1]


def test_the_comparison_catches_a_reader_that_loses_the_zero_sequence(tmp_path, monkeypatch):
    right = dss_lines.Cable
    monkeypatch.setattr(dss_lines, "Cable", lambda *given: right(*given[:5], given[4], *given[6:]))
    assert notice_with(load_feeder(write(tmp_path, STREET)), "limits are tightened").values["gap_v"] > 1


def test_one_of_two_transformers_is_compared_alone(tmp_path):
    second = (
        "New Transformer.T2 like=TX buses=[SourceBus Bar2]\n"
        "New Line.Other bus1=Bar2 bus2=K linecode=Main95 length=50 units=m\nNew Load.K phases=1 bus1=K.1 kv=0.23"
    )
    feeder = load_feeder(write(tmp_path, STREET + second), transformer="T2")
    assert [customer.name for customer in feeder.customers] == ["K"]
    assert notice_with(feeder, "OpenDSS's own solution").code == "import-checked"


def test_the_publishers_layout_reads_without_a_circuit_or_load_shapes(tmp_path):
    first, *rest = STREET.splitlines()
    write(tmp_path, "\n".join(rest) + " Daily=Shape_1", "Parts/LINES.TXT", encoding="utf-16")
    write(tmp_path, r"New Loadshape.Shape_1 npts=288 mult=(file=C:\2014\Load1.csv)", "LoadShapes.txt")
    write(tmp_path, "Node,X,Y\nJ1,3,4\nJ2,5,6\n", "XY_Position.csv")
    lines = [
        first.replace("New Circuit.Test", "Edit Vsource.Source"),
        "Redirect LoadShapes.txt",
        r"Redirect C:\Users\someone\parts\Lines.txt",
        "Redirect Monitors.txt",
    ]
    write(tmp_path, "\r\n".join(lines), "Master.txt")
    feeder = load_feeder(tmp_path)
    clean = load_feeder(write(tmp_path / "clean", STREET))
    np.testing.assert_allclose(solve(feeder).voltage_v, solve(clean).voltage_v, atol=1e-6)
    assert inspect_feeder(feeder).summary["buses_with_coordinates"] == 2
    assert "Monitors.txt" in notice_with(feeder, "could not be found")


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ("New Line.L bus1=J2 bus2=K length=0.01 units=km", "no impedance in the file"),
        ("New Line.L bus1=J2 bus2=K r1=1 x1=0.1 length=0.01 units=km", "no zero-sequence impedance in"),
        ("New Generator.G bus1=J2.1 kw=0", "Generator.G"),
        ("New Fuse.F monitoredobj=Line.First", "Fuse.F"),
        ("New Load.Off phases=1 bus1=J2.1 enabled=no", "Load.Off"),
        ("Buscoords nowhere.csv", "nowhere.csv"),
        ("Edit Transformer.TX xhl=1", "TX has an impedance below 2 %"),
    ],
)
def test_what_is_assumed_or_set_aside_is_noticed(tmp_path, extra, words):
    notices = Notices()
    read_net(write(tmp_path, STREET + extra), notices)
    assert any(words in notice for notice in notices)


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ("New RegControl.Auto transformer=TX", "Auto"),
        ("New Fuse.Blown monitoredobj=Line.First state=[open open open]", "Fuse.Blown"),
        ("New Vsource.Spare bus1=J2 basekv=0.4", "several sources feed the same"),
        ("New Load.Nowhere phases=1", "Load.Nowhere is not given a bus"),
        ("New Load.Lost phases=1 bus1=J9.1", "Lost"),
        (SERVICE.format("H.2") + "New Load.Dead phases=1 bus1=H.1", "Load.Dead is on a phase that no line"),
        ("Edit Transformer.TX conns=[delta delta]", "delta secondary"),
        ("New Load.homea phases=1 bus1=J2.1", "Load.HomeA is defined twice"),
        ("New Line.L bus1=J2 bus2=K linecode=Main96", "Main96"),
        ("New Line.L bus1=J2 bus2=K lenght=3", "did you mean 'length'"),
        ("Edit Line.Second units=yards", "yards"),
        ("Edit Line.Second length=80,5", "decimal comma"),
        ("Edit Line.Second length=300 units=km", "Second"),
        ("Open Line.First 1 2", "cannot be switched like this"),
        ("Redirect More.dss", "More.dss was not found"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(tmp_path, extra, words):
    with pytest.raises(InputError, match=words):
        load_feeder(write(tmp_path, STREET + extra))


def test_a_load_too_large_for_one_home_is_named(tmp_path):
    feeder = load_feeder(write(tmp_path, STREET + "Edit Load.HomeB kw=2000"))
    assert "(HomeB)" in notice_with(feeder, "Loads above 15 kW")


def test_a_switch_never_binds_and_is_not_taken_for_a_badly_rated_cable(tmp_path):
    feeder = load_feeder(write(tmp_path, STREET + LAYOUTS["closed switch"]))
    assert inspect_feeder(feeder).cables.rating_a.iloc[-1] == 1e6
    assert not any("placeholders" in notice for notice in feeder.notices)


def test_a_part_of_a_feeder_points_to_its_master_file(tmp_path):
    write(tmp_path, STREET)
    with pytest.raises(InputError, match=r"give Master\.dss"):
        load_feeder(write(tmp_path, STREET.removeprefix(SUPPLY), "Lines.txt"))


def test_a_script_without_loads_is_refused(tmp_path):
    with pytest.raises(InputError, match="no loads"):
        read_net(write(tmp_path, SUPPLY), Notices())
