"""The small studies whose results were recorded from the release, and how results are compared."""

import numpy as np
import pandas as pd

import networks
import studies
from tests.release.surface import study_keys

STEP_MINUTES = 60
EARLIER_ASSUMPTIONS = {
    "time.initial_state": "as-given",
    "time.check_minutes": STEP_MINUTES,
    "households.timing": "spread",
    "households.ev.plug_in": "always",
    "households.ev.unused_share": 0.18,
}
"""What the release assumed. Each is set wherever the study file has that key."""

LOOSE_LOADING = 3.0
"""A cable limit that no conductor of an unbalanced study reaches, the neutral included."""

SUMMER = {"time.start": "2013-06-05", "households.pv.share": 1.0}
PASSIVE = {
    "pv-pro-rata": SUMMER
    | {"feeder.source": "street-6", "feeder.no_load_v": 252.7, "control.method": "pro-rata"},
    "unbalanced": SUMMER
    | {"feeder.source": "ieee-european-lv", "feeder.no_load_v": 250.0, "households.pv.share": 0.5}
    | {"limits.cable_loading": LOOSE_LOADING},
    "volt-var": SUMMER | {"feeder.source": "11-bus", "feeder.no_load_v": 248.0, "inverters.volt_var": True},
}
HOMES = {"feeder.source": "street-4", "feeder.no_load_v": 240.0, "time.days": 2, "households.pv.share": 0.5}
FLEXIBLE = {
    "batteries": HOMES | {"time.start": "2013-06-05", "households.battery.share": 0.75},
    "cars-and-heat-pumps": HOMES
    | {"time.start": "2013-01-15", "tariff.import_price": "economy-7", "households.battery.share": 0.5}
    | {"households.ev.share": 0.75, "households.ev.mode": "v2h", "households.heat_pump.share": 0.5},
}
HOSTING = {"time.start": "2013-06-05", "feeder.source": "street-6", "feeder.no_load_v": 252.5}


def settings(keys):
    known = study_keys()
    common = {"time.days": 1, "time.step_minutes": STEP_MINUTES, "indices.yardstick": False}
    common |= {"market.dispatch": "individual", "market.pricing": "sdr"}
    earlier = {key: value for key, value in EARLIER_ASSUMPTIONS.items() if key in known}
    return studies.load_study({"feeder": {"source": keys["feeder.source"]}}, common | earlier | keys)


def run_tables(name):
    """Only tables of delivered results: how control and bidding reach them is free to change."""
    results = studies.run(settings((PASSIVE | FLEXIBLE)[name]), constrained=name == "pv-pro-rata")
    summary = results.summary.drop(columns=["rounds", "last_defence_days", "last_defence_kwh"])
    tables = {
        "summary": summary.filter(regex="^(?!cross_check)").reset_index(),
        "households": results.households,
    }
    for case in results.cases:
        tables |= {f"{case}/{table}": results[case].tables[table] for table in ("bills", "outcomes")}
        if case.startswith("retail"):
            tables |= {f"{case}/{table}": results[case].tables[table] for table in ("feeder", "schedules")}
    tables["trading/prices"] = results["trading"].prices
    tables["retail/violations"] = results["retail"].violations
    if name == "unbalanced":
        schedules = tables["retail/schedules"]
        tables["retail/schedules"] = schedules[schedules["time"].dt.hour.isin([12, 18])]
    return tables


def hosting_tables():
    results = studies.hosting(settings(HOSTING), technology="pv", samples=3, step=1, workers=1)
    return {name: getattr(results, name) for name in ("samples", "capacities", "deployments", "headroom")}


def power_flow_tables():
    times = pd.date_range("2024-06-01 12:00", periods=2, freq="30min", tz="Europe/London")
    loads = pd.MultiIndex.from_product(
        [times, [f"LOAD{n}" for n in range(1, 56)]], names=["time", "household"]
    )
    net_kw = 3 * np.sin(np.arange(110)) + np.repeat([-1.0, 1.5], 55)
    loads = pd.DataFrame({"net_kw": net_kw, "net_kvar": 0.3}, loads).reset_index()
    limits = networks.LimitSettings(cable_loading=LOOSE_LOADING)
    result = networks.solve_power_flow("ieee-european-lv", loads, limits=limits, no_load_v=250)
    return {"voltages": result.voltages, "feeder": result.feeder, "violations": result.violations}


def tables_of(name):
    others = {"hosting": hosting_tables, "power-flow": power_flow_tables}
    return others[name]() if name in others else run_tables(name)


def cell(value):
    """A table's cell as JSON would hold it. An empty one is None."""
    if pd.isna(value) or (isinstance(value, str) and not value):
        return None
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return value.item() if isinstance(value, np.generic) else value


def columns_of(table):
    return {column: [cell(value) for value in table[column]] for column in table}
