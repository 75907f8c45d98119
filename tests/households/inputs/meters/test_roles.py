"""Series of other roles are never read as homes, and homes are, whatever they are called."""

import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.errors import InputError
from cosim.notices import Notices
from households.inputs.meters import MeterSettings, read_meters

EXAMPLES = int(os.environ.get("LVCOSIM_EXAMPLES", 60))
TIMES = pd.date_range("2024-06-20", periods=96, freq="30min", tz="UTC")
HOURS = np.asarray(TIMES.hour + TIMES.minute / 60)
SUN = np.clip(3 * np.cos((HOURS - 12) / 15 * np.pi), 0, None).round(3) * (np.abs(HOURS - 12) < 7.5)
IS_NIGHT = HOURS < 7


def demand(seed):
    return np.random.default_rng(seed).uniform(0.1, 1.5, len(TIMES)).round(3)


def wide(series):
    return pd.DataFrame({"start": TIMES} | {f"{label} (kW)": kw for label, kw in series.items()})


def long(series, heading="series"):
    return pd.concat(pd.DataFrame({"start": TIMES, heading: label, "kW": kw}) for label, kw in series.items())


def read(folder, table, **options):
    table.to_csv(path := folder / "m.csv", index=False)
    found = read_meters(path, MeterSettings(**options))
    return {name: rows["value"].to_numpy() for name, rows in found.groupby("series")}


def homes_in(found):
    return {name: kw for name, kw in found.items() if not name.endswith(("(pv)", "(export)"))}


def assert_same(found, right):
    assert set(found) == set(right)
    for name, kw in right.items():
        np.testing.assert_allclose(found[name], kw, atol=1e-9)


def channels(kw, parts, extras):
    """One home's series by label, from which its demand must come back."""
    drawn, word = (np.maximum(kw - SUN, 0), "import") if "net of pv" in extras else (kw, "demand")
    series = {
        "whole": {word: drawn},
        "registers": {f"{word} T1": drawn * IS_NIGHT, f"{word} T2": drawn * ~IS_NIGHT},
        "phases": {f"{word} L{n + 1}": drawn * share for n, share in enumerate((0.5, 0.3, 0.2))},
    }[parts]
    others = {
        "net of pv": {"feed-in": np.maximum(SUN - kw, 0), "generation": SUN},
        "gas": {"gas": 9 * demand(99)},
        "reactive": {"reactive import": kw / 3},
        "foreign export": {"Einspeisung": np.maximum(SUN - 0.2, 0)},
    }
    return series | {label: kw for extra in extras for label, kw in others[extra].items()}


@settings(max_examples=EXAMPLES)
@given(
    seed=st.integers(0, 2**32),
    count=st.integers(1, 3),
    layout=st.sampled_from(["wide", "long", "by channel", "day rows"]),
    parts=st.sampled_from(["whole", "registers", "phases"]),
    extras=st.sets(st.sampled_from(["net of pv", "gas", "reactive", "foreign export"])),
    total=st.sampled_from([None, "Total", "Somme"]),
    index=st.sampled_from([None, "Settlement Period", "Nr"]),
)
def test_series_of_other_roles_are_never_homes(
    tmp_path_factory, seed, count, layout, parts, extras, total, index
):
    homes = {name: demand(seed + n) for n, name in enumerate(["007", "Café 2", "LOAD3"][:count])}
    series = {
        (name, label): kw for name in homes for label, kw in channels(homes[name], parts, extras).items()
    }
    if total and count > 1 and layout != "by channel":
        series[total, ""] = sum(
            kw for (_, label), kw in series.items() if label.startswith(("import", "demand"))
        )
    series = dict(list(series.items())[n] for n in np.random.default_rng(seed).permutation(len(series)))
    if layout == "wide":
        table = wide({" ".join(key).strip(): kw for key, kw in series.items()})
    elif layout == "long":
        table = pd.concat(
            pd.DataFrame({"start": TIMES, "MPAN": name, "Type": label, "kW": kw})
            for (name, label), kw in series.items()
        )
    elif layout == "by channel":
        table = pd.concat(
            wide({label: kw for (owner, label), kw in series.items() if owner == name}).assign(MPAN=name)
            for name in homes
        )
    else:
        header = ["MPAN", "Type", "Unit", "Date (UTC)", *TIMES[:48].strftime("%H:%M")]
        rows = [
            [*key, "kW", TIMES[at].date(), *kw[at : at + 48]] for key, kw in series.items() for at in (0, 48)
        ]
        table = pd.DataFrame(rows, columns=header)
    if index and layout != "day rows":
        table[index] = table.index % 48 + 1
    folder, roles = tmp_path_factory.mktemp("roles"), None
    if "foreign export" in extras:
        with pytest.raises(InputError, match=r"(?s)Einspeisung.*households\.meters\.roles"):
            read(folder, table)
        roles = {"Einspeisung": "ignore"}
    assert_same(homes_in(read(folder, table, roles=roles)), homes)


@pytest.mark.parametrize("lay_out", [wide, long])
@pytest.mark.parametrize(
    "names",
    [
        [
            "Solar House",
            "Gas Works Cottage",
            "Total Fitness",
            "Export House",
            "Mr Price",
            "Period Cottage",
            "Casa Solar",
        ],
        ["L1", "L2", "L3", "L4"],
        ["L1", "L2"],
        ["T1", "T2", "T3"],
        ["Flat T1", "Flat T2"],
        ["Load 1", "Load 2", "Meter 1"],
        ["Mrs Day", "High House", "Low House", "Peak View", "Red Lion", "Generation Mill"],
        ["1", "2", "3"],
        ["M1", "M2", "M3", "M4"],
        ["site_m2", "site_m3"],
        ["Gas Street 1", "Total", "Export House", "PV Cottage", "L1 Road"],
        ["Export House", "Import House", "Home 1 with PV", "Total Fitness"],
        ["L1 Road", "L2 Road", "L3 Road"],
        ["T", "U", "V", "W", "RE"],
    ],
)
def test_plain_homes_need_no_setting_whatever_their_names(tmp_path, lay_out, names):
    homes = {name: demand(seed) for seed, name in enumerate(names)}
    assert_same(read(tmp_path, lay_out(homes)), homes)


KW = demand(1)
IMPORT, EXPORT = np.maximum(KW - SUN, 0), np.maximum(SUN - KW, 0)


@pytest.mark.parametrize(
    "series",
    [
        {"L1": KW / 2, "L2": KW / 4, "L3": KW / 4},
        {"Day": KW * ~IS_NIGHT, "Night": KW * IS_NIGHT},
        {"Rate 1": np.where(IS_NIGHT, KW, np.nan), "Rate 2": np.where(IS_NIGHT, np.nan, KW), "Total": KW},
        {"Consumption": IMPORT, "Export": EXPORT, "Solar": SUN},
        {"Consumption": KW, "Export": EXPORT, "Solar": SUN},
        {"Consumption": KW, "SelfConsumption": KW - IMPORT, "System Production": SUN},
        {"Net": KW - SUN, "PV": SUN},
        {"Total consumption": KW, "Export": EXPORT},
    ],
)
def test_one_meter_s_demand_comes_back(tmp_path, series):
    assert_same(homes_in(read(tmp_path, wide(series))), {"m": KW})


@pytest.mark.parametrize("lay_out", [wide, long, lambda series: long(series, "Type")])
@pytest.mark.parametrize(
    ("series", "roles"),
    [
        (
            {"Bezug": IMPORT, "Lieferung": EXPORT, "Erzeugung": SUN},
            "Bezug=import,Lieferung=export,Erzeugung=generation",
        ),
        (
            {"Heures pleines": KW * ~IS_NIGHT, "Heures creuses": KW * IS_NIGHT},
            "pleines=demand,Heures pleines=demand,Heures creuses=demand",
        ),
        ({"Electricity": KW, "Gaz": 5 * demand(2)}, "Gaz=ignore"),
    ],
)
def test_a_doubt_is_refused_and_roles_settle_it(tmp_path, lay_out, series, roles):
    with pytest.raises(InputError, match=r"households\.meters\.roles") as refusal:
        read(tmp_path, lay_out(series))
    assert all(label in str(refusal.value) for label in series)
    assert_same(homes_in(read(tmp_path, lay_out(series), roles=roles)), {"m": KW})


def test_a_home_that_looks_like_the_sun_can_be_called_one(tmp_path):
    homes = {"Flat": KW, "Kiosk": SUN}
    assert_same(read(tmp_path, wide(homes), roles={"Kiosk": "home"}), homes)


def test_a_total_above_the_limit_for_a_home_is_still_only_left_out(tmp_path):
    homes = {f"H{n}": demand(n) for n in range(150)}
    assert_same(read(tmp_path, wide(homes | {"Alle": sum(homes.values())})), homes)


def test_nem12_channels_add_up_and_void_periods_are_gaps(tmp_path):
    def channel(suffix, unit, value, quality="A"):
        return f"200,N1,E1E2B1Q1,1,{suffix},N1,S1,{unit},30,\n300,20240620,{f'{value},' * 48}{quality},,,,\n"

    text = channel("E1", "kWh", 0.25, "V") + "400,1,2,N,,\n400,3,48,A,,\n"
    text += channel("E2", "Wh", 100) + channel("B1", "kWh", 1) + channel("Q1", "kVArh", 3)
    (path := tmp_path / "n.csv").write_text(f"100,NEM12,202406220900,A,B\n{text}900\n")
    found = {name: rows["value"] for name, rows in read_meters(path).groupby("series")}
    assert_same(found, {"N1": [np.nan] * 2 + [0.7] * 46, "N1 (export)": [2] * 48})


def test_registers_with_rows_only_while_in_force_add_up(tmp_path):
    flows = {"Offtake": IMPORT, "Injection": EXPORT}
    rows = [
        pd.DataFrame(
            {"start": TIMES, "Register": np.where(IS_NIGHT, f"{flow} Night", f"{flow} Day"), "kW": kw}
        )
        for flow, kw in flows.items()
    ]
    assert_same(read(tmp_path, pd.concat(rows)), {"m": IMPORT, "m (export)": EXPORT})


def test_running_totals_of_registers_that_may_stand_still(tmp_path):
    rises = {
        "Import T1": IMPORT * IS_NIGHT,
        "Import T2": IMPORT * ~IS_NIGHT,
        "Export T1": 0 * KW,
        "Export T2": EXPORT,
    }
    table = pd.DataFrame(
        {"end": TIMES + TIMES.freq} | {f"{label} kWh": 5 + np.cumsum(kw) / 2 for label, kw in rises.items()}
    )
    assert_same(
        read(tmp_path, table), {"m": np.r_[np.nan, IMPORT[1:]], "m (export)": np.r_[np.nan, EXPORT[1:]]}
    )
    with pytest.raises(InputError, match="follows the sun"):
        read(tmp_path, table.iloc[:, [0, 2, 4]].set_axis(["end", "1.8.0 (kWh)", "2.8.0 (kWh)"], axis=1))


def test_a_mean_is_no_home_and_a_home_heated_by_gas_is_one(tmp_path):
    homes = {"A": KW, "B": demand(2)}
    assert_same(read(tmp_path, wide(homes | {"Average": (homes["A"] + homes["B"]) / 2})), homes)
    table = long(homes).assign(**{"Heating fuel": np.repeat(["Gas", "Electricity"], len(TIMES))})
    assert_same(read(tmp_path, table), homes)


GAS = demand(3) * ((HOURS > 6) & (HOURS < 22))
HOMES = {"H1": KW, "H2": demand(2)}


@pytest.mark.parametrize(
    "heading", ["Gaz [m^3]", "Metano (Smc)", "Erdgas m³ Zähler", "Wasser (l)", "Kosten (€)"]
)
def test_a_column_in_another_unit_is_no_home(tmp_path, heading):
    assert_same(read(tmp_path, wide(HOMES).assign(**{heading: demand(3)})), HOMES)


@pytest.mark.parametrize(
    ("heading", "values"), [("Einheit", ["kW", "m³"]), ("Utility", ["Electricity", "Gas"])]
)
def test_rows_of_gas_are_found_under_any_heading(tmp_path, heading, values):
    table = long(HOMES | {"G1": demand(3)}).assign(**{heading: np.repeat(values, [192, 96])})
    assert_same(read(tmp_path, table), HOMES)


def test_gas_in_kwh_is_refused_under_a_word_and_a_caution_under_a_number(tmp_path):
    with pytest.raises(InputError, match=r"'Gaz \(kW\)' is nil on most nights"):
        read(tmp_path, wide({"Électricité": KW, "Gaz": GAS}))
    read(tmp_path, wide(HOMES | {"G1": GAS, "Coarse 1": 2.0 * (np.arange(96) % 4 == 0)}))
    read_meters(tmp_path / "m.csv", notices=(notices := Notices()))
    assert [each.values["names"] for each in notices if each.severity == "caution"] == [["G1"]]


def test_downloads_that_are_all_headed_consumption(tmp_path):
    for name, kw in {"flat": KW, "roof": SUN, "gas": GAS}.items():
        wide({"Consumption": kw}).to_csv(tmp_path / f"{name}.csv", index=False)
    with pytest.raises(InputError, match="'gas=demand'"):
        read_meters(tmp_path)
    found = read_meters(tmp_path, MeterSettings(roles="gas=demand"), notices := Notices())
    assert set(found["series"]) == {"flat", "gas", "roof (pv)"}
    assert "roles-not-found" not in {each.code for each in notices}


def test_subtotals_and_a_mean_are_found_under_any_name(tmp_path):
    homes = {f"H{n}": demand(n) for n in range(6)}
    east, west = sum(list(homes.values())[:2]), sum(list(homes.values())[2:])
    assert_same(read(tmp_path, wide(homes | {"Ost": east, "West": west, "Alle": east + west})), homes)
    assert_same(read(tmp_path, wide(homes | {"Mittel": (east + west) / 6, "Alle": east + west})), homes)
    assert_same(read(tmp_path, wide(homes | {"Total": 1.1 * (east + west) + demand(9)})), homes)


@pytest.mark.parametrize(
    "dates", [{"t": TIMES.strftime("%d juin %Y %Hh%M")}, {"day": TIMES.day, "hour": HOURS}]
)
def test_two_days_with_unreadable_dates_are_not_one_typical_day(tmp_path, dates):
    with pytest.raises(InputError, match="part of a date"):
        read(tmp_path, pd.DataFrame({**dates, "kWh": KW}))
