"""What must hold of any results, judged from their tables alone."""

import numpy as np
import pytest

from networks.grid import CrossCheck, FeederGrid
from tests.networks.opendss_replay import replay

LOADS = ["demand_kw", "flexible_kw", "heat_pump_kw", "ev_kw", "battery_kw"]


def skip_cross_check(monkeypatch):
    """The check against pandapower changes no result, and would take most of a small run's time."""
    monkeypatch.setattr(FeederGrid, "cross_checks", lambda _, each: [CrossCheck(0, 0, 0, 0)] * len(each))


def by_home(results, case, column):
    """[steps, homes]"""
    return results[case].schedules[column].to_numpy().reshape(-1, len(results.households))


def assert_balanced(results, surplus=0):
    """Energy balances at each home and step, and money between homes, retailer and coordinator."""
    for case in results.cases.values():
        table, summary = case.schedules, case.summary
        np.testing.assert_allclose(table["net_kw"], table[LOADS].sum(axis=1) - table["pv_kw"], atol=1e-5)
        assert table[["pv_kw", "pv_curtailed_kw"]].min().min() > -1e-6
        assert np.isfinite(case.bills["bill"]).all() and np.isfinite(case.prices[["buy", "sell"]]).all().all()
        assert case.bills["bill"].sum() == pytest.approx(summary["bill_total"], abs=1e-4)
        paid_on = summary["retailer_bill"] + summary["coordinator_surplus"]
        assert summary["bill_total"] == pytest.approx(paid_on, abs=1e-6)
        if surplus is not None:
            assert summary["coordinator_surplus"] == pytest.approx(surplus, abs=1e-6)


def replayed(results, case, master):
    net_kw, net_kvar = (by_home(results, case, column) for column in ("net_kw", "net_kvar"))
    names = results.households["household"].tolist()
    return replay(master, names, net_kw, net_kvar, results.study.feeder.no_load_v)


def assert_safe_in_opendss(results, case, master, feeder):
    found, limits = replayed(results, case, master), results.study.limits
    assert found.max_v.max() <= limits.max_v + 0.1 and found.min_v.min() >= limits.min_v - 0.1
    assert found.cable_loading(feeder).max() <= 1.01 * limits.cable_loading
    assert found.transformer_loading.max() <= 1.01 * limits.transformer_loading
    np.testing.assert_allclose(found.voltage_v, by_home(results, case, "voltage_v"), atol=0.05)
