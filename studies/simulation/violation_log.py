"""The limits that a day broke: a row for each step and limit, with its worst value and its cause."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cosim.arrays import Bools, Floats
from cosim.columns import Columns, stacked
from cosim.grid_state import GridState
from cosim.schedule import Schedule, by_step
from cosim.verdict import DeliveryGrid, Verdict, is_judged_by_period
from networks.analysis.state_tables import violations_table


def day_violations(
    times: pd.DatetimeIndex, grid: DeliveryGrid, periods: Schedule, verdict: Verdict, inverter_kvar: Floats
) -> Columns:
    """`times` are the steps'. `periods` already holds what the inverters did, so `grid` has no curves."""
    fine, per_step = verdict.by_period, grid.periods
    if per_step == 1 or verdict.state.within_limits.all():
        return _table(times, grid, periods, verdict.state, inverter_kvar)
    by_period, solved = is_judged_by_period(fine.limits), verdict.state.solved
    worst = by_step(np.nan_to_num(fine.excess, nan=np.inf), per_step).argmax(axis=1)
    is_worst = (worst[:, None] == np.arange(per_step)[:, None]).reshape(fine.values.shape)
    # A step with no solution has one row: that of its first unsolved period, or else of its mean.
    is_first_unsolved = ~fine.solved & is_worst[:, 0]
    voltages = _only(fine, is_worst & by_period & solved.repeat(per_step)[:, None], is_first_unsolved)
    mean_alone_is_unsolved = ~solved & by_step(fine.solved, per_step).all(axis=1)
    loadings = _only(verdict.at_mean, ~by_period & solved[:, None], mean_alone_is_unsolved)
    mean_kvar = by_step(inverter_kvar, per_step).mean(axis=1)
    return _in_time_order(
        [
            _table(times.repeat(per_step), grid, periods, voltages, inverter_kvar),
            _table(times, grid.at_step_means(), periods.step_means(per_step), loadings, mean_kvar),
        ]
    )


def _only(state: GridState, counts: Bools, is_unsolved: Bools) -> GridState:
    return replace(state, values=np.where(counts, state.values, state.limits.bound), solved=~is_unsolved)


def _table(
    times: pd.DatetimeIndex, grid: DeliveryGrid, schedule: Schedule, state: GridState, inverter_kvar: Floats
) -> Columns:
    failing = np.flatnonzero(~state.within_limits)
    tables = []
    for group, each in grid.during(failing) if failing.size else [(failing, grid.ends[0])]:
        rows = failing[group]
        part = replace(state, values=state.values[rows], solved=state.solved[rows])
        tables.append(violations_table(times[rows], each, schedule[rows], part, inverter_kvar[rows]))
    return _in_time_order(tables)


def _in_time_order(tables: list[Columns]) -> Columns:
    if len(tables) == 1:
        return tables[0]
    table = stacked(tables)
    order = table["time"].argsort(kind="stable")
    return {name: column[order] for name, column in table.items()}
