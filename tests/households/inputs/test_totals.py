import datetime as dt

import numpy as np
import pandas as pd
import pytest

from cosim.errors import InputError
from cosim.io import large_tables
from cosim.notices import Notices
from cosim.timeline import Timeline
from households.inputs.meters import MeterSettings, metered_power, read_meters
from households.inputs.totals import (
    FeederTotalSettings,
    VoltageFileSettings,
    feeder_total_on,
    read_feeder_total,
    voltages_on,
)

STARTS = pd.date_range("2024-02-12", periods=14 * 48, freq="30min", tz="UTC")
PER_METER_KW = np.asarray(STARTS.day / 100 + STARTS.hour / 10_000)
"""Each reading spells out its own day and hour."""
METERS = 20 + np.arange(len(STARTS)) % 5
DAY = Timeline.of_days(dt.date(2024, 2, 13), day_starts=dt.time(0))
ITS_STEPS = slice(48, 96)


def aggregated(dno="SSEN"):
    return pd.concat(
        pd.DataFrame(
            {
                "dataset_id": f"0001003{feeder}",
                "dno_alias": dno,
                "secondary_substation_id": "003",
                "secondary_substation_name": "MILL LANE",
                "lv_feeder_id": feeder,
                "aggregated_device_count_active": METERS,
                "total_consumption_active_import": 500 * METERS * PER_METER_KW * int(feeder),
                "data_collection_log_timestamp": STARTS + pd.Timedelta(minutes=30 * (dno == "SSEN")),
            }
        )
        for feeder in ("01", "02", "03")
    ).reset_index(drop=True)


@pytest.fixture(params=["small", "large", "parquet", "daily files"])
def save(request, tmp_path, monkeypatch):
    def saved(table):
        path = tmp_path / "total"
        if request.param == "parquet":
            table.to_parquet(path)
        elif request.param == "daily files":
            path.mkdir()
            for part, rows in table.groupby(table.index % len(STARTS) // 336):
                rows.to_csv(path / f"{part}.csv", index=False)
        else:
            table.to_csv(path, index=False)
        return path

    if request.param == "large":
        monkeypatch.setattr(large_tables, "LARGE_BYTES", 0)
        monkeypatch.setattr(large_tables, "_BLOCK_BYTES", 20_000)
    return saved


def total(path, timeline=DAY, study=None, **options):
    readings = feeder_total_on(
        path, FeederTotalSettings(**options), timeline, notices := Notices(), study=study
    )
    return readings, {notice.code: notice for notice in notices}


def csv(folder, columns):
    pd.DataFrame({"start": STARTS} | columns).to_csv(path := folder / "monitor.csv", index=False)
    return path


@pytest.mark.parametrize(
    ("dno", "feeder"), [("SSEN", "000100302"), ("NGED", "3/2"), ("SSEN", "Mill Lane/02")]
)
def test_one_feeder_is_picked_from_many(save, dno, feeder):
    table = aggregated(dno)
    readings, _ = total(save(table.rename(columns=str.title) if dno == "NGED" else table), feeder=feeder)
    np.testing.assert_allclose(readings.kw_per_meter, 2 * PER_METER_KW[ITS_STEPS])
    np.testing.assert_allclose(readings.kw, (2 * PER_METER_KW * METERS)[ITS_STEPS])
    assert (readings.name, readings.resolution_minutes, readings.is_measured.all()) == ("000100302", 30, True)


def test_the_feeder_is_asked_for_and_homes_never_take_the_total(save):
    path = save(aggregated())
    with pytest.raises(InputError, match=r'feeder_total_file\.feeder to one of them, such as "000100301"'):
        total(path)
    with pytest.raises(InputError, match=r"no feeder '9'\. The first are 000100301"):
        total(path, feeder="9")
    with pytest.raises(InputError, match=r"give the file as households\.feeder_total"):
        metered_power(path, MeterSettings(), DAY, ["A"], 1, Notices())


def test_an_absurd_reading_is_named_and_filled_but_a_high_one_is_kept(save):
    table = aggregated()
    table.loc[[51, 60], "total_consumption_active_import"] = 16_777_215, 15_000
    readings, notices = total(save(table), feeder="01")
    assert notices["outliers-left-out"].values["readings"] == ["33,554 kW at 2024-02-13 01:30 UTC"]
    assert notices["outliers-kept"].values["readings"] == ["30 kW at 2024-02-13 06:00 UTC"]
    assert (readings.kw_per_meter[3], readings.kw[12]) == pytest.approx((0.13015, 30))
    assert np.flatnonzero(~readings.is_measured).tolist() == [3]


def test_other_dates_keep_the_weekday_and_the_days_before_avoid_the_study(tmp_path):
    path = csv(tmp_path, {"kW": 100 * PER_METER_KW})
    readings, notices = total(path, Timeline.of_days(dt.date(2025, 2, 12), day_starts=dt.time(0)))
    assert (readings.kw[0], readings.kw_per_meter, "proxy-days" in notices) == (pytest.approx(14), None, True)
    before, notices = total(path, DAY.before(7), DAY)
    assert before.kw[::48].round().tolist() == [20, 14, 15, 16, 17, 18, 12]
    assert "study-days-reused" not in notices


@pytest.mark.parametrize(
    ("volts", "amps", "power", "phases"),
    [
        ("V {} (V)", "I {} (A)", "P {} (kW)", ["L1", "L2", "L3"]),
        ("V{}n", "I{}", "P{} [kW]", "abc"),
        ("Phase {} voltage", "Phase {} current (A)", "Phase {} active power (kW)", "ABC"),
        ("voltage_{}_v", "current_{}", "power_{}_kw", ["red", "yellow", "blue"]),
        ("U{} avg", "I{} avg", "P{} avg kW", "123"),
    ],
)
def test_a_monitor_gives_each_phase(tmp_path, volts, amps, power, phases):
    columns = {"Neutral current (A)": 3, "THD V L1 (%)": 2, "V L1 max (V)": 255}
    for n, phase in reversed(list(enumerate(phases))):
        columns |= {volts.format(phase): 245 + n, amps.format(phase): 50 + n, power.format(phase): 12 - 8 * n}
    readings = voltages_on(csv(tmp_path, columns), VoltageFileSettings(), DAY, Notices())
    found = [readings.phase_v[0], readings.phase_a[0], readings.phase_kw[0]]
    np.testing.assert_allclose(found, [[245, 246, 247], [50, 51, 52], [12, 4, -4]])
    assert readings.kw[0] == 12


def test_a_monitor_of_two_feeders_asks_which(tmp_path):
    columns = {f"Feeder {way} L{n} (kW)": way * n for way in (1, 2) for n in (1, 2, 3)}
    with pytest.raises(InputError, match=r"feeder_total_file\.feeder"):
        total(path := csv(tmp_path, columns))
    assert total(path, feeder="Feeder 2")[0].phase_kw[0].tolist() == [2, 4, 6]


def test_current_alone_gives_power_with_a_caution(tmp_path):
    readings, notices = total(csv(tmp_path, {"Voltage (V)": 240} | {f"L{n} (A)": 10 * n for n in (1, 2, 3)}))
    assert readings.kw[0] == pytest.approx(14.4)
    assert notices["power-from-current"].severity == "caution"


def test_two_phases_are_not_a_total(tmp_path):
    with pytest.raises(InputError, match="all three phases"):
        total(csv(tmp_path, {"P L1 (kW)": 5, "P L2 (kW)": 6}))


@pytest.mark.parametrize(
    ("heading", "value"), [("volts", 245), ("busbar", 245), ("Voltage (kV)", 0.245 * 3**0.5)]
)
def test_a_plain_voltage_stands_for_all_phases_and_an_outage_is_no_reading(tmp_path, heading, value):
    path = csv(tmp_path, {heading: np.where(np.arange(len(STARTS)) == 50, 0, value)})
    np.testing.assert_allclose(
        voltages_on(path, VoltageFileSettings(), DAY, Notices()).phase_v, np.full((48, 3), 245)
    )


def test_a_three_phase_meter_is_one_customer_unless_it_looks_like_a_monitor(tmp_path):
    volts, powers = {f"V L{n} (V)": 240 for n in (1, 2, 3)}, [f"P L{n} (kW)" for n in (1, 2, 3)]
    assert set(read_meters(csv(tmp_path, volts | dict.fromkeys(powers, 0.25)))["value"]) == {0.75}
    with pytest.raises(InputError, match="substation monitor") as refusal:
        read_meters(path := csv(tmp_path, volts | dict.fromkeys(powers, 10)))
    advice = refusal.value.fix.split('"')[1]
    assert set(read_meters(path, MeterSettings(roles=advice))["value"]) == {30}


def total_of(folder, columns, **options):
    times = pd.DataFrame({"start": pd.date_range("2024-06-20", periods=4, freq="30min", tz="UTC")})
    times.merge(pd.DataFrame(columns), how="cross").to_csv(folder / "t.csv", index=False)
    found = read_feeder_total(folder / "t.csv", FeederTotalSettings(**options))
    return found.groupby("series")["value"].mean().to_dict()


def test_feeders_are_numbered_within_their_substations(tmp_path):
    rows = {"Substation": ["A", "A", "B"], "Feeder": [1, 2, 1], "kW": [10, 20, 30]}
    assert total_of(tmp_path, rows, feeder="B/1") == {"B/1 (total kW)": 30}
    assert total_of(tmp_path, rows, feeder="2") == {"A/2 (total kW)": 20}
    with pytest.raises(InputError, match="B/1"):
        total_of(tmp_path, rows, feeder="1")


@pytest.mark.parametrize("count", ["Number of meters", "smart_meter_count", "MPANs reporting"])
def test_a_count_of_meters_is_not_overlooked(tmp_path, count):
    assert total_of(tmp_path, {"kW": [6], count: [15]})["t (kW per meter)"] == pytest.approx(0.4)


@pytest.mark.parametrize("heading", ["Generation (kW)", "Gas (kWh)", "Feeder 1 (kW)"])
def test_a_lone_column_of_something_else_is_not_this_feeder_s_total(tmp_path, heading):
    with pytest.raises(InputError, match="feeder"):
        total_of(tmp_path, {heading: [6]}, feeder="Feeder 3")
