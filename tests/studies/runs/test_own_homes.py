"""Household types, and the table of each home's own devices."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from households.population.equipment import deal_equipment
from studies.config.study_file import load_study, write_study
from studies.runs.runner import run
from studies.simulation.scenario import prepare

STUDY = {
    "time": {"days": 1, "step_minutes": 60},
    "feeder": {"source": "11-bus"},
    "market": {"dispatch": "individual"},
    "indices": {"yardstick": False},
}
# Alfaverh 2023, Table 2.
SIX_TYPES = [
    {"name": "1", "weight": 0.07, "pv": {"kw": 4}, "battery": True, "ev": True},
    {"name": "2", "weight": 0.10, "pv": True, "battery": {"kwh": 6}},
    {"name": "3", "weight": 0.10, "pv": True, "ev": True},
    {"name": "4", "weight": 0.18, "pv": True, "ev": False},
    {"name": "5", "weight": 0.15, "ev": {"weekly_miles": 170}},
    {"name": "6", "weight": 0.40},
]


@pytest.fixture
def with_table(tmp_path):
    def prepared(text, **households):
        (tmp_path / "homes.csv").write_text(text, encoding="utf-8")
        scenario = prepare(load_study(STUDY | {"households": households | {"table": tmp_path / "homes.csv"}}))
        return {home.name: home for home in scenario.equipment}, scenario, " ".join(scenario.notices)

    return prepared


def test_types_are_drawn_by_weight_and_take_other_keys_from_the_study(tmp_path):
    study = load_study(STUDY | {"households": {"types": SIX_TYPES, "pv": {"kw": 3, "tilt_deg": 20}}})
    names = [str(number) for number in range(4000)]
    homes = deal_equipment(study.households, names, seed=1)
    counts = Counter(home.household_type for home in homes)
    for kind in SIX_TYPES:
        assert counts[kind["name"]] / 4000 == pytest.approx(kind["weight"], abs=0.02)
    owned = {(home.household_type, bool(home.pv), bool(home.battery), bool(home.ev)) for home in homes}
    assert owned == {(t["name"], *(bool(t.get(key)) for key in ("pv", "battery", "ev"))) for t in SIX_TYPES}
    assert {(home.pv.kw, home.pv.tilt_deg) for home in homes if home.pv} == {(4, 20), (3, 20)}
    assert deal_equipment(study.households, names, seed=2) != homes
    write_study(study, tmp_path)
    assert deal_equipment(load_study(tmp_path / "study.toml").households, names, seed=1) == homes


@pytest.mark.parametrize(
    ("households", "message"),
    [
        ({"types": SIX_TYPES, "pv": {"share": 0.5}}, "set pv.share to 0"),
        ({"types": [{"name": "a", "pv": {"share": 1}}]}, "remove 'share'"),
        ({"types": [{"name": "a", "weight": 0}]}, "a weight above 0"),
        ({"types": [{"name": "a"}, {"name": "A"}]}, "its own name"),
        ({"types": [{"name": "a", "ev": {"kwhh": 40}}]}, "did you mean 'kwh'"),
        ({"water_heater": {"max_c": 40}}, "should rise in the order"),
        ({"appliances": {"tasks": [{"name": "a", "kw": 1, "minutes": 90, "latest": "08:00"}]}}, "widen"),
    ],
)
def test_settings_that_make_no_sense_are_refused(households, message):
    with pytest.raises(InputError, match=message):
        load_study(STUDY | {"households": households})


def test_a_table_gives_each_home_its_own(with_table):
    homes, _, notices = with_table(
        "Street survey\n\nHome;PV (kW);EV kWh;EV mode;Heat pump;Trades;Connected;Postcode\n"
        "HOME 3;2,5;;;yes;no;14/03/2021;AB1\n"
        "home\xa02;0;40;V2G;no;;02/11/2019;AB1\n"
        "home 4;n/a;0;;;y;;AB1\n",
        pv={"share": 1, "tilt_deg": 20},
        battery={"share": 1},
    )
    two, three, four, five = (homes[f"home {number}"] for number in range(2, 6))
    assert (three.pv.kw, three.pv.tilt_deg, three.ev, three.trades) == (2.5, 20, None, False)
    assert (two.pv, two.ev.kwh, two.ev.kw, two.ev.mode, two.trades) == (None, 40, 7.2, "v2g", True)
    assert [bool(home.heat_pump) for home in (two, three, four)] == [False, True, False]
    assert (two.connection_rank, three.connection_rank) == (0, 1)
    assert two.battery and five.pv.kw == 3.68
    for words in (
        "7 of 10 homes are not listed",
        "not used: Postcode",
        "no value for pv were given none: row 6",
    ):
        assert words in notices


def test_a_table_gives_each_home_its_meter(with_table, tmp_path):
    times = pd.date_range("2013-06-04", periods=72, freq="h", tz="UTC")
    pd.DataFrame({"start": times, "007 (kW)": 0.7, "008 (kW)": 0.8}).to_csv(tmp_path / "m.csv", index=False)
    _, scenario, _ = with_table("household,meter\nhome 2,008\nhome 3,007\n", demand=tmp_path / "m.csv")
    np.testing.assert_allclose([home.demand_kw.mean() for home in scenario.homes[:2]], [0.8, 0.7])


def test_customers_are_taken_as_they_are(with_table, tmp_path):
    times = pd.date_range("2013-06-04", periods=72, freq="h", tz="UTC")
    pd.DataFrame({"start": times, "big (kW)": 40.0, "own (kW)": 0.8}).to_csv(tmp_path / "m.csv", index=False)
    homes, scenario, _ = with_table(
        "household,class,meter,Yearly kWh,Fuse (A),export_limit_kw,battery\n"
        "home 2,,big,,,,\nhome 3,,own,,60,,yes\nhome 4,Shop,,,,,\nhome 5,,,2000,,0,\nhome 6,,,90000,,,\n",
        demand=tmp_path / "m.csv",
        pv={"share": 1},
    )
    assert [name for name, home in homes.items() if not home.pv] == ["home 2", "home 4", "home 6"]
    assert [home.connected for home in homes.values()][:3] == [set(), {"battery"}, set()]
    big, own, shop, limited, _, *others = scenario.homes
    assert (big.demand_kw.mean(), own.demand_kw.mean(), own.fuse_kw) == pytest.approx((40, 0.8, 41.4))
    assert shop.demand_kw.min() / shop.demand_kw.max() == pytest.approx(0.45, abs=0.01)
    assert (limited.pv_kw <= limited.demand_kw).all() and limited.pv_kw.any()
    assert all(home.demand_kw.mean() < 2 and home.demand_kw.std() > 0 for home in others)


def test_a_phase_moves_the_home_on_the_studys_feeder(with_table):
    homes, scenario, notices = with_table("household,phase\nhome 2,L2\nhome 3,\n")
    assert scenario.grid.feeder.net.asymmetric_load.phase.tolist()[:2] == ["b", "abc"]
    assert scenario.grid.layout().customers["phase"].tolist()[:2] == ["b", "abc"]
    assert (homes["home 2"].phases, homes["home 3"].phases) == (1, 3)
    assert "home 2 from abc to b" in notices


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("household,pv_kw\nhome 2,1\nhome 22,1\n", "row 3.*no home named 'home 22'.*did you mean"),
        ("household,pv_kw\nhome 2,1\nHome 2,1\n", "row 3.*repeated from row 2"),
        ("household,pv_kw\nhome 2,3680\n", "row 2, column 'pv_kw': 3680 kW is more than the 69 kW"),
        ("household,pv_kw\nhome 2,-1\n", "row 2, column 'pv_kw': '-1' cannot be used"),
        ("household,battery_kwh\nhome 2,13500\n", "row 2, column 'battery_kwh'"),
        ("household,PV (W)\nhome 2,3680\n", "names a device.*pv_kw"),
        ("household,pv_kw (W)\nhome 2,50\n", "the unit is 'W'"),
        ("household,solar_kwp\nhome 2,4\n", "names a device"),
        ("household,pv\nhome 2,3.68\n", "'3.68' is not yes or no"),
        ("household,ev_kwh,ev_kw\nhome 2,60,0\n", "'ev_kwh' gives the home one, but 'ev_kw' does not"),
        ("household,ev_mode\nhome 2,smart\n", "'smart' cannot be used.*v1g"),
        ("household,phase\nhome 2,d\n", "'d' is not a phase"),
        ("household,pv_kw\nhome 2,80\n", "Fix: give it in kW, or give a larger fuse"),
        ("household,phase,pv_kw\nhome 2,a,30\n", "put the home on phase abc"),
        ("household,pv_kw,fuse_a\nhome 2,20,20\n", "more than the 13.8 kW"),
        ("household,class\nhome 2,schol\n", "row 2, column 'class'.*did you mean 'school'"),
        ("household,annual_kwh\nhome 2,3.1\n", "'3.1' cannot be used.*in kWh"),
        ("household,export limit (W)\nhome 2,500\n", "the unit is 'W'"),
        ("address,pv_kw\nhome 2,1\n", "no column 'household'"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(with_table, text, message):
    with pytest.raises(InputError, match=f"(?s)homes.csv.*{message}"):
        with_table(text)


def test_a_runs_own_table_of_homes_gives_the_same_results(tmp_path):
    devices = ("pv", "battery", "ev", "heat_pump", "water_heater", "appliances")
    shares = {f"households.{device}.share": 0.3 for device in devices} | {"households.trading_share": 0.7}
    first = run(STUDY, shares | {"households.ev.mode": "v2h", "households.pv.kw": 5}, constrained=False)
    first.save(tmp_path)
    again = run(STUDY, {"households.table": tmp_path / "households.csv"}, constrained=False)
    pd.testing.assert_frame_equal(again.households, first.households)
    for name, case in first.cases.items():
        assert case.tables["schedules"]["flexible_kw"].sum() > 0
        for table in ("schedules", "bills"):
            pd.testing.assert_frame_equal(again.cases[name].tables[table], case.tables[table])


def test_an_unknown_column_that_may_mark_a_large_customer_is_a_caution(with_table):
    _, scenario, _ = with_table("household,Annual consumption (kWh),Postcode\nhome 2,80000,L1 8JQ\n")
    (notice,) = (each for each in scenario.notices if each.code == "customer-column-not-used")
    assert (notice.severity, notice.values["key"]) == ("caution", "annual_kwh")


@pytest.mark.parametrize("dispatch", ["individual", "central", "rules"])
def test_an_export_limit_holds_storage_too(tmp_path, dispatch):
    (tmp_path / "homes.csv").write_text(
        "household,pv_kw,battery_kwh,ev_mode,export_limit_kw\n"
        "home 2,6,10,,1\nhome 3,4,10,v2g,0\nhome 4,0,0,v2g,2\nhome 5,6,0,,1\nhome 6,0,10,,\n"
    )
    evening_peak = [{"starts": "00:00", "price": 0.05}, {"starts": "18:00", "price": 0.45}]
    study = STUDY | {
        "households": {"table": tmp_path / "homes.csv"},
        "market": {"dispatch": dispatch},
        "tariff": {
            "import_price": [band | {"price": band["price"] + 0.02} for band in evening_peak],
            "export_price": evening_peak,
        },
    }
    for case in run(load_study(study)).cases.values():
        export_kw = -case.schedules.groupby("household", observed=True)["net_kw"].min()
        assert (export_kw[["home 2", "home 3", "home 4", "home 5"]] <= np.array([1, 0, 2, 1]) + 1e-6).all()
    assert export_kw["home 6"] > 2 or dispatch == "rules"
