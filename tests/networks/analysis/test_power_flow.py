from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from networks.analysis.power_flow import solve_power_flow
from networks.analysis.state_tables import violations_table
from networks.grid import FeederGrid
from networks.limits import LimitSettings
from networks.loading import load_feeder
from tests.networks.street import HOMES, steps_of, street

TIMES = pd.date_range("2024-06-01", periods=3, freq="30min", tz="Europe/London")


def loads(*rows):
    return pd.DataFrame(
        [(TIMES[step], home, kw) for step, home, kw in rows], columns=["time", "household", "net_kw"]
    )


def test_rows_in_any_order_reach_the_right_home_and_time():
    table = loads((1, "Cedar", -3), (0, "beech", 4), (1, "beech", 2)).assign(net_kvar=[0, 1, 0])
    result = solve_power_flow(street(), table, no_load_v=245)
    schedule = steps_of([0, 4, 0, 0, 0], [0, 2, -3, 0, 0])
    schedule.net_kvar[0, 1] = 1
    state = FeederGrid(load_feeder(street(), no_load_v=245)).check(schedule)
    by_home = result.voltages.pivot(index="time", columns="household", values="voltage_v")
    assert by_home[list(HOMES)].to_numpy() == pytest.approx(state.voltage_v)
    assert ",".join(result.feeder) == (
        "time,min_v,max_v,cable_loading,transformer_loading,unbalance,losses_kw,neutral_loading"
    )
    assert result.feeder.time.tolist() == list(TIMES[:2])
    assert result.within_limits
    assert result.notices[0].endswith("draw nothing: ash, damson, elm.")
    assert result.notices[1].endswith("draw nothing then: cedar.")


@pytest.mark.parametrize("engine", ["distflow", "pandapower"])
def test_too_much_demand_and_no_solution_are_each_reported_as_such(engine):
    result = solve_power_flow(
        street(), loads((0, "beech", 1), (1, "beech", 18), (2, "beech", 400)), engine=engine
    )
    assert not result.within_limits
    assert ",".join(result.violations) == "time,kind,element,phase,value,limit,cause"
    assert result.violations.drop(columns=["value", "limit"]).query(
        "element != 'cedar'"
    ).to_numpy().tolist() == [
        [TIMES[1], "under-voltage", "beech", "a", "inflexible demand"],
        [TIMES[2], "no-solution", "feeder", "abc", "inflexible demand"],
    ]
    low = result.violations.query("kind == 'under-voltage'").iloc[0]
    assert (low.value, low.limit) == (result.feeder.min_v[1], 216.2)
    assert result.feeder.iloc[2, 1:].isna().all()
    assert "no solution in 1 of 3 steps" in result.notices[-1]


@pytest.mark.parametrize(
    ("net_kw", "firm_kw", "limits", "kind", "cause"),
    [
        ([0, 0, 0, 0, 0], [0] * 5, {"max_v": 240}, "over-voltage", "no-load voltage"),
        ([0, -9, 0, 0, 0], [0] * 5, {}, "over-voltage", "export"),
        ([0, 18, 0, 0, 0], [0, 1, 0, 0, 0], {}, "under-voltage", "flexible import"),
        ([0, 18, 0, 0, 0], [0, 17, 0, 0, 0], {}, "under-voltage", "inflexible demand"),
        ([0, 10, 0, 0, 0], [0] * 5, {"max_v": 244}, "over-voltage", "flexible import on another phase"),
        ([5, -20, 0, 0, 0], [5, 0, 0, 0, 0], {"cable_loading": 0.1}, "cable", "export"),
        ([0, 9, -0.1, 0, 0], [0, 9, 0, 0, 0], {"cable_loading": 0.1}, "cable", "inflexible demand"),
        ([0, 400, 0, 0, 0], [0] * 5, {}, "no-solution", "flexible import"),
        ([0, np.nan, 0, 0, 0], [0] * 5, {}, "no-solution", "missing power"),
        ([0, -5, 10, 0, 0], [0] * 5, {"max_v": 251.5}, "over-voltage", "export and flexible import together"),
    ],
)
def test_causes(net_kw, firm_kw, limits, kind, cause):
    grid = FeederGrid(load_feeder(street()), LimitSettings(**limits))
    schedule = replace(steps_of(net_kw), firm_kw=np.array([firm_kw], float))
    table = pd.DataFrame(violations_table(TIMES[:1], grid, schedule, grid.check(schedule)))
    assert set(table.cause[table.kind == kind]) == {cause}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (loads((0, "beach", 1)), "did you mean 'beech'"),
        (loads((0, "ash", 1), (0, "ASH", 2)), "ASH at 2024-06-01 .* more than one row"),
        (loads((0, "ash", 1), (1, "ash", np.nan)), "ash at 2024-06-01 00:30.* net_kw is empty"),
        (loads((0, None, 1)), "household is empty"),
        (loads((0, "ash", 1)).drop(columns="net_kw"), "no column net_kw"),
        (loads(), "no rows"),
    ],
)
def test_bad_loads_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        solve_power_flow(street(), table)
