from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import realism
from households.devices.pv import PvSettings
from tests.households.population.streets import codes, street, write_series

SHAPE = 1 + 0.6 * np.sin(np.arange(96) / 48 * 2 * np.pi)


def monitor(tmp_path, kw=(4, 8, 12), minutes=30, shape=SHAPE):
    columns = {f"P L{phase} (kW)": size * shape for phase, size in enumerate(kw, 1)}
    return write_series(tmp_path / "monitor.csv", "2013-06-05", minutes, columns)


def net_kw(homes):
    return np.array([home.unshifted_kw - home.pv_kw for home in homes])


def test_each_phase_follows_a_monitor_while_homes_stay_spiky_and_different(tmp_path):
    population, equipment = street(45, feeder_total=monitor(tmp_path))
    equipment[0] = replace(equipment[0], phase="abc", phases=3)
    homes, table = population.homes_and_total(equipment)
    kw = net_kw(homes)
    by_phase = [kw[0] / 3 + kw[first::3].sum(axis=0) for first in (3, 1, 2)]
    assert by_phase == pytest.approx(np.outer((4, 8, 12), SHAPE))
    assert np.median(kw.max(axis=1) / kw.mean(axis=1)) > 3 and np.median(np.corrcoef(kw)) < 0.5
    assert table["modelled_kw"].to_numpy() == pytest.approx(np.ravel(by_phase))
    assert "feeder-total-missed" not in codes(population)


def test_a_fine_monitor_shapes_the_periods(tmp_path):
    population, equipment = street(
        45, feeder_total=monitor(tmp_path, minutes=10, shape=np.tile([1, 2, 1], 96))
    )
    total_kw = sum(home.demand_by_period_kw for home in population.homes(equipment))
    np.testing.assert_allclose(total_kw, [[24, 48, 24]] * 96)


def test_only_connected_devices_are_taken_to_be_in_the_measurement(tmp_path):
    population, equipment = street(45, feeder_total=monitor(tmp_path), pv={"share": 1, "kw": 1})
    equipment[:9] = [replace(home, connected=frozenset({"pv"})) for home in equipment[:9]]
    homes = population.homes(equipment)
    new_pv_kw = sum(home.pv_kw for home in homes[9:])
    assert net_kw(homes).sum(axis=0) + new_pv_kw == pytest.approx(24 * SHAPE) and new_pv_kw.max() > 10


def test_smart_meters_that_reported_stand_for_every_homes_import(tmp_path):
    rows = {
        "dataset_id": "0001",
        "aggregated_device_count_active": 10,
        "total_consumption_active_import": 10 * 0.4 * SHAPE * 500,
        "data_collection_log_timestamp": pd.date_range(
            "2013-06-05 00:30", periods=96, freq="30min", tz="UTC"
        ),
    }
    pd.DataFrame(rows).to_csv(tmp_path / "total.csv", index=False)
    population, equipment = street(30, feeder_total=tmp_path / "total.csv")
    equipment[:9] = [replace(home, pv=PvSettings(), connected=frozenset({"pv"})) for home in equipment[:9]]
    import_kw = np.maximum(net_kw(population.homes(equipment)), 0).sum(axis=0)
    assert np.sort(import_kw) == pytest.approx(np.sort(30 * 0.4 * SHAPE), rel=0.02)


def test_a_measurement_that_cannot_be_met_is_a_caution(tmp_path):
    population, equipment = street(9, feeder_total=monitor(tmp_path))
    equipment[0] = replace(equipment[0], is_home=False, own_demand_kw=(30.0,))
    homes = population.homes(equipment)
    assert homes[0].demand_kw == pytest.approx(30) and min(home.demand_kw.min() for home in homes) == 0
    assert "feeder-total-missed" in codes(population)


def test_the_sum_of_the_ieee_profiles_gives_back_their_peak_and_about_their_voltage(public_data):
    figures = realism.compare_feeder_total(public_data, seeds=3)
    for estimate in ("total, mean", "by phase, mean"):
        error = figures[estimate] - figures["true"]
        assert abs(error["half-hour peak (kW)"]) < 0.05 * figures["true"]["half-hour peak (kW)"]
        assert abs(error["lowest voltage (V)"]) < 3
    assert figures["one-minute total, max"]["ten-minute peak (kW)"] == pytest.approx(
        figures["true"]["ten-minute peak (kW)"]
    )
