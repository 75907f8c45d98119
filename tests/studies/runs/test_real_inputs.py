"""Users' files through `lvcosim read` and `settle`, and whole weeks on measured demand and Agile prices."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest

from studies.cli import main
from studies.runs.inputs import read_input
from studies.runs.runner import run

LAYOUTS = Path(__file__).parents[2] / "households" / "inputs" / "meters" / "layouts"


@pytest.fixture
def command(capsys):
    def given(*words):
        with pytest.raises(SystemExit) as stopped:
            main([str(word) for word in words])
        return stopped.value.code, *capsys.readouterr()

    return given


def test_read_prints_a_meter_that_reads_back_the_same(command, tmp_path):
    status, printed, notices = command("read", "meter", LAYOUTS / "low-carbon-london-native.csv")
    table = pd.read_csv(io.StringIO(printed))
    assert (status, table.iloc[0].tolist()) == (0, ["2024-10-26T00:00:00+00:00", "MAC900001", 0.2])
    assert table["value"].sum() / 2 == pytest.approx(2 * 48.24)
    assert "repeated rows" in notices
    (tmp_path / "again.csv").write_text(printed, encoding="utf-8")
    assert command("read", "meter", tmp_path / "again.csv")[1] == printed


def test_read_asks_for_an_option_that_then_works(command, tmp_path):
    (tmp_path / "m.csv").write_text("2024-06-21T00:00Z,500\n2024-06-21T00:30Z,\n2024-06-21T01:00Z,250\n")
    status, _, error = command("read", "meter", tmp_path / "m.csv")
    assert (status, "--unit" in error) == (2, True)
    printed = command("read", "meter", tmp_path / "m.csv", "--unit", "Wh")[1]
    assert [line.split(",")[2] for line in printed.splitlines()] == ["value", "1.0", "", "0.5"]
    status, _, error = command("read", "weather", tmp_path / "m.csv", "--unit", "Wh")
    assert (status, "'unit' does not apply to weather" in error) == (2, True)


def test_a_weather_heading_names_its_clock(tmp_path):
    (tmp_path / "w.csv").write_text(
        "Time (UTC+1),ghi,temp\n2024-06-21 12:00,800,19\n2024-06-21 13:00,810,20\n"
    )
    assert read_input("weather", tmp_path / "w.csv")["time"][0] == pd.Timestamp("2024-06-21 11:00Z")


@pytest.mark.parametrize(
    ("pricing", "bills"),
    # B's 1 kWh is traded at the mid price of 0.10, or at the margin for 0.15. A buys 2 kWh more at 0.15.
    [("mmr", [0.4, -0.1]), ("marginal", [0.45, -0.15])],
)
def test_settle_bills_a_hand_case(command, tmp_path, pricing, bills):
    rows = [f"2024-06-21T12:{minute}Z;{home}" for minute in ("00", "30") for home in ("A;3,0", "B;-1,0")]
    (tmp_path / "loads.csv").write_text("\n".join(["time;household;net_kw", *rows]), encoding="utf-16")
    assert command("settle", tmp_path / "loads.csv", "--pricing", pricing, "--out", tmp_path / "out")[0] == 0
    assert pd.read_csv(tmp_path / "out" / "bills.csv")["bill"].tolist() == pytest.approx(bills)
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["retailer_bill"] == pytest.approx(0.3)


@pytest.mark.parametrize(("start", "steps"), [("2023-06-29", 336), ("2023-03-23", 334), ("2023-10-26", 338)])
def test_a_week_on_agile_prices_balances_its_bills(public_data, start, steps):
    agile = public_data / "prices" / "agile-2023.csv"
    study = {
        "time": {"start": start, "days": 7},
        "feeder": {"source": "11-bus"},
        "households": {
            "demand": public_data / "meters" / "low-carbon-london",
            "weather": public_data / "weather" / "pvgis-hampshire-2005.csv",
            "pv": {"share": 0.5},
            "battery": {"share": 0.1},
            "ev": {"share": 0.2, "sessions": public_data / "ev" / "electric-chargepoints-2017.csv"},
        },
        "tariff": {"import_price": agile, "export_price": agile},
        "market": {"dispatch": "individual"},
        "indices": {"yardstick": False},
    }
    results = run(study, constrained=False)
    # The file's own prices, in which October's repeated hour is given once.
    plain = pd.read_csv(agile, index_col=0)
    for name, case in results.cases.items():
        net_kwh = case.tables["schedules"].pivot(index="time", columns="household", values="net_kw") / 2
        assert len(net_kwh) == steps
        buy, sell = plain.loc[net_kwh.index.strftime("%d/%m/%Y %H:%M")].iloc[:, 1:].to_numpy().T / 100
        assert steps != 336 or buy.min() < 0
        apart = buy * net_kwh.clip(lower=0).sum(axis=1) + sell * net_kwh.clip(upper=0).sum(axis=1)
        together = buy * net_kwh.sum(axis=1).clip(lower=0) + sell * net_kwh.sum(axis=1).clip(upper=0)
        # Homes do not trade in steps in which export pays more than import costs.
        expected = apart if name == "retail" else together.where(buy > sell, apart)
        totals = case.summary
        assert totals["retailer_bill"] == pytest.approx(expected.sum())
        assert case.tables["bills"]["bill"].sum() == pytest.approx(
            expected.sum() + totals["coordinator_surplus"]
        )
        assert totals["coordinator_surplus"] == pytest.approx(0, abs=1e-6)
