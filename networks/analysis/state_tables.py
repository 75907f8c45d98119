"""A power flow's results as tables, with the cause of each violation."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cosim.arrays import Bools, Floats, Ints
from cosim.columns import Columns
from cosim.grid_state import CABLE, NEUTRAL, NO_SOLUTION, OVER_VOLTAGE, TRANSFORMER, UNDER_VOLTAGE, GridState
from cosim.protocols import Grid
from cosim.schedule import Schedule
from networks.grid import FeederGrid

FEEDER_COLUMNS = (
    "min_v",
    "max_v",
    "cable_loading",
    "transformer_loading",
    "unbalance",
    "losses_kw",
    "neutral_loading",
)

NO_LOAD_VOLTAGE = "no-load voltage"
INFLEXIBLE_DEMAND = "inflexible demand"
EXPORT = "export"
FLEXIBLE_IMPORT = "flexible import"
EXPORT_AND_IMPORT = "export and flexible import together"
VOLT_VAR = "volt-var"
MISSING_POWER = "missing power"
ON_ANOTHER_PHASE = " on another phase"

_FIRST_SHARE = 0.01
"""Of the export: little enough to show which way a current moves at first."""


def feeder_table(times: pd.DatetimeIndex, state: GridState) -> Columns:
    """The worst figures of each step. Those of a step with no solution are empty."""
    return {"time": times, **{column: getattr(state, column) for column in FEEDER_COLUMNS}}


def violations_table(
    times: pd.DatetimeIndex,
    grid: Grid,
    schedule: Schedule,
    state: GridState,
    inverter_kvar: Floats | float = 0.0,
) -> Columns:
    """A row for each limit broken in each step, and one of kind `no-solution` for each unsolved step.

    `inverter_kvar` is the part of the schedule's reactive power that volt-var curves drew.
    """
    limits = state.limits
    # The extra last column stands for "no solution".
    steps, broken = np.nonzero(_failures(state))

    def of_limit(labels: tuple[str, ...], unsolved: str) -> np.ndarray:
        return np.array([*labels, unsolved], object)[broken]

    is_limit = broken < len(limits)
    return {
        "time": pd.Index(times)[steps],
        "kind": of_limit(limits.kind, NO_SOLUTION),
        "element": of_limit(limits.element, "feeder"),
        "phase": of_limit(limits.phase, "abc"),
        "value": np.where(is_limit, state.values[steps, broken * is_limit], np.nan),
        "limit": np.append(limits.bound, np.nan)[broken],
        "cause": _causes(grid, schedule, inverter_kvar, steps, broken),
    }


def _failures(state: GridState) -> Bools:
    return np.column_stack([state.excess > 0, ~state.solved])


def _causes(
    grid: Grid, schedule: Schedule, inverter_kvar: Floats | float, steps: Ints, broken: Ints
) -> np.ndarray:
    """Find why each limit is broken, by solving again with parts of the schedule taken away."""
    if steps.size == 0:
        return np.array([], object)
    if isinstance(grid, FeederGrid):
        grid = grid.with_engine("distflow")
    used, rows = np.unique(steps, return_inverse=True)
    wanted = replace(schedule, net_kvar=schedule.net_kvar - inverter_kvar)[used]

    def excess_at(net_kw: Floats) -> Floats:
        """How far past its limit each row would be: infinite with no solution."""
        state = grid.check(wanted.curtailed_to(net_kw))
        excess = np.column_stack([state.excess, np.full(len(used), -1.0)])[rows, broken]
        return np.where(state.solved[rows], excess, np.inf)

    idle = Schedule.of_net_power(np.zeros_like(wanted.net_kw[:1]))
    at_no_load = _failures(grid.check(idle))[0, broken]
    firm = excess_at(wanted.firm_kw)
    export_kw = np.minimum(wanted.net_kw - wanted.firm_kw, 0)
    exporting = excess_at(wanted.firm_kw + export_kw)
    importing = excess_at(np.maximum(wanted.net_kw, wanted.firm_kw))

    kind = np.array([*grid.limits.kind, NO_SOLUTION])[broken]
    is_high, is_low = kind == OVER_VOLTAGE, kind == UNDER_VOLTAGE
    is_export_led = (exporting > firm) & (exporting > importing) & (exporting > 0)
    # A current can be too high either way, so export may be the cause even where demand alone would be too.
    # It then falls before it rises, unlike one that export elsewhere only nudges through the voltage.
    is_reversed = is_export_led & np.isin(kind, (CABLE, NEUTRAL, TRANSFORMER)) & (firm > 0)
    if is_reversed.any():
        is_reversed &= excess_at(wanted.firm_kw + _FIRST_SHARE * export_kw) < firm
    is_reactive = np.any(inverter_kvar) and excess_at(wanted.net_kw) <= 0
    is_missing = ~np.isfinite((wanted.net_kw + wanted.net_kvar).sum(axis=1))[rows]
    causes = np.select(
        [is_missing, at_no_load, is_reactive, (firm > 0) & ~is_reversed, is_export_led, importing > 0],
        [MISSING_POWER, NO_LOAD_VOLTAGE, VOLT_VAR, INFLEXIBLE_DEMAND, EXPORT, FLEXIBLE_IMPORT],
        EXPORT_AND_IMPORT,
    ).astype(object)
    is_import = np.isin(causes, (INFLEXIBLE_DEMAND, FLEXIBLE_IMPORT))
    causes[(is_high & is_import) | (is_low & (causes == EXPORT))] += ON_ANOTHER_PHASE
    return causes
