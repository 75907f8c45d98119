"""Whatever a file says is used, or named, or cannot matter. Right values are OpenDSS's, or the file's own."""

import inspect

import opendssdirect
import pandapower as pp
import pandas as pd
import pytest

from networks import load_feeder, solve_power_flow
from networks.powerflow.opendss_context import empty_engine
from networks.readers.opendss import properties
from networks.readers.pandapower import columns
from networks.readers.unused import words
from tests.networks.readers.made_up import STREET, SUPPLY, write
from tests.networks.street import street


def by_code(feeder):
    return {notice.code: notice for notice in feeder.notices}


def limits_of(lists, kind):
    return {name.partition(".")[2] for name in lists.NAMED_LIMITS if name.startswith(f"{kind}.")}


def test_every_property_of_the_installed_opendss_is_in_a_list():
    harmless = words(properties.USED_BY_ALL, *properties.CANNOT_MATTER.values())
    harmless_options = words(*properties.OPTIONS_THAT_CANNOT_MATTER.values())
    with empty_engine() as engine:
        for kind, names in (engine.properties | {"set": engine.options}).items():
            used = words(properties.USED[kind])
            named = words(properties.NAMED.get(kind, "")) | limits_of(properties, kind)
            assert used <= set(names) and not used & named, kind
            assert set(names) - used - named - harmless <= (harmless_options if kind == "set" else set()), (
                kind
            )


def test_every_argument_of_the_installed_pandapower_is_in_a_list():
    harmless = words(columns.USED_BY_ALL, *columns.CANNOT_MATTER.values(), "net index kwargs geodata coords")
    longer = {"line": "line_from_parameters", "trafo": "transformer_from_parameters"}
    for kind, used in columns.USED.items():
        arguments = inspect.signature(getattr(pp, f"create_{longer.get(kind, kind)}")).parameters
        listed = harmless | words(used, columns.NAMED.get(kind, "")) | limits_of(columns, kind)
        assert arguments.keys() <= listed, kind


def test_limits_that_are_not_checked_are_cautions(tmp_path):
    extra = (
        "Edit Line.First emergamps=90\nEdit Line.Second emergamps=300\nEdit Transformer.TX emerghkva=200\n"
        "Set normvmaxpu=1.03 year=5 tolerance=0.001\nNew Load.Coil bus1=J1 kw=0 kvar=40"
    )
    notices = by_code(load_feeder(write(tmp_path, STREET + extra)))
    assert notices["unused-limits"].severity == "caution"
    assert notices["unused-limits"].values["names"] == [
        "set.normvmaxpu",
        "transformer.emerghkva",
        "line.emergamps",
    ]
    assert notices["unused-properties"].values["names"] == ["set.year"]
    assert notices["reactive-loads"].values["names"] == ["Coil"]

    net = street()
    net.ext_grid["min_p_mw"] = 0.0
    pp.create_load(net, 3, 0.001, const_z_p_percent=50, sn_mva=0.07)
    notices = by_code(load_feeder(net))
    assert notices["unused-limits"].values["names"] == ["ext_grid.min_p_mw"]
    assert set(notices["unused-properties"].values["names"]) == {"load.const_z_p_percent", "load.sn_mva"}


SHAPED = """\
New Loadshape.Low npts=2 interval=12 mult=[0.5 0.25,]
New Loadshape.High npts=2 interval=12 mult=(file=shape.csv, col=2, header=yes)
New Loadshape.Kw npts=2 interval=12 mult=[30 60] useactual=yes
New Loadshape.Both npts=4 interval=12 mult=[2 1 1 -3]
New Load.Works bus1=J1 kw=40 daily=Low yearly=High
New Load.Pump bus1=J1 kw=40 kvar=-30 status=exempt
New Load.Plain bus1=J1 kw=1 daily=Kw
New Load.Lagging bus1=J1 kw=1 pf=0.8 daily=Kw
New Load.Net phases=1 bus1=J1.3 kw=4 daily=Both
New Generator.Hydro bus1=J2 kw=1 daily=Kw
"""


def test_loads_and_generators_keep_the_peaks_of_their_shapes(tmp_path):
    write(tmp_path, "hour,share\n0,1\n12,3", "shape.csv")
    master = write(tmp_path, STREET + SHAPED + "Solve loadmult=0.5")
    found = {each.name: each for each in load_feeder(master).customers}
    assert found["Works"].own_demand_kw == (20, 60)
    assert (found["Net"].is_home, found["Net"].generator_kw) == (True, 6)
    assert found["Hydro"].generator_kw == 60

    opendssdirect.Basic.AllowChangeDir(False)
    dss = opendssdirect.NewContext()
    lines = (STREET + SHAPED).replace("(file=shape.csv, col=2, header=yes)", "[1 3]")
    dss.Text.Commands(lines + "Batchedit Load..* vminpu=0 vlowpu=0 vmaxpu=99 kv=0.4\nDisable Generator.Hydro")
    dss.Text.Command("Solve mode=daily number=1 stepsize=24h loadmult=0.5 tolerance=1e-7")
    for name in ("Pump", "Plain", "Lagging"):
        dss.Loads.Name(name)
        kva = complex(*dss.CktElement.TotalPowers())
        ours = max(found[name].own_demand_kw), found[name].own_power_factor
        assert ours == pytest.approx((kva.real, kva.real / abs(kva)), rel=1e-3), name


def test_a_nets_generators_count_by_their_rating_and_sign():
    net = street()
    pp.create_sgen(net, 3, 0.001, sn_mva=0.03, name="solar farm at dusk")
    pp.create_sgen(net, 3, -0.04, name="pump")
    pp.create_load(net, 3, 0.04, q_mvar=-0.03, name="mill")
    found = {each.name: each for each in load_feeder(net).customers}
    assert sum(each.pv_kw for each in found.values()) == pytest.approx(30)
    assert (found["pump"].own_demand_kw, found["pump"].generator_kw) == ((40,), 0)
    assert found["mill"].own_power_factor == pytest.approx(0.8)


POLES = """\
New Wiredata.Big rac=0.3 runits=km gmrac=0.5 gmrunits=cm radius=0.6 radunits=cm normamps=200
New Wiredata.Small like=Big normamps=100 seasons=2 ratings=[100 50,]
New Linespacing.Pole nconds=4 nphases={phases} x=[0 0.3 0.6 0.9] h=[8 8 8 8] units=m
New Linegeometry.Pole nconds=4 nphases=3 spacing=Pole wires=[{wires}]
New Line.Span phases=4 bus1=Bar.1.2.3.0 bus2=End.1.2.3.4 {kind} length=20 units=m
New Load.Home phases=1 bus1=End.2.4 kv=0.23 kw=1
"""


@pytest.mark.parametrize(
    ("wires", "kind", "limit"),
    [
        ("Big Small Big Big", "geometry=Pole", "cable"),
        ("Big Big Big Small", "spacing=Pole wires=[{}]", "neutral"),
    ],
)
def test_each_wires_lowest_rating_holds(tmp_path, wires, kind, limit):
    script = POLES.format(wires=wires, kind=kind.format(wires), phases=3 if "geometry" in kind else 4)
    result = solve_power_flow(
        write(tmp_path, SUPPLY + script), pd.DataFrame([{"time": 0, "household": "Home", "net_kw": 15}])
    )
    broken = result.violations.query("kind == @limit")
    assert broken.value.tolist() == pytest.approx([15_000 / result.feeder.min_v[0] / 50], rel=1e-3)


def test_a_small_neutral_that_the_file_folds_away_is_a_caution(tmp_path):
    script = POLES.format(wires="Big Big Big Small", kind="geometry=Pole", phases=3)
    script = (
        script.replace("Small]", "Small] reduce=yes")
        .replace("phases=4 ", "")
        .replace(".0 ", " ")
        .replace(".4 ", " ")
    )
    assert by_code(load_feeder(write(tmp_path, SUPPLY + script)))["folded-neutral"].values["names"] == [
        "Span"
    ]


def test_a_misspelt_option_is_named(tmp_path):
    assert "set.loadmlt" in " ".join(load_feeder(write(tmp_path, STREET + "Set loadmlt=2\n")).notices)
