"""The cheapest use of a community's batteries, taken as one, over the day ahead (Long 2018, eqs. 8 to 12)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cosim.arrays import Floats
from cosim.optimization.solver import LinearProgram, WarmSolver
from households.scheduling.variables import TIE_BREAK_PRICE
from markets.tariff import Tariff


@dataclass(frozen=True)
class PooledBattery:
    kwh: float
    charge_kw: float
    discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float


class RollingPlan:
    """Plans in periods of whole steps. The horizon is one market day, and wraps round into the next."""

    def __init__(
        self,
        battery: PooledBattery,
        tariff: Tariff,
        forecast_kw: Floats,
        actual_kw: Floats,
        step_hours: float,
        period_steps: int,
    ) -> None:
        """Once a period has passed, its `actual_kw` is the forecast for the same time tomorrow."""
        self._battery, self._period_steps = battery, period_steps
        self._stored_value = tariff.valuation.stored_value
        starts = np.arange(0, len(actual_kw), period_steps)
        self._hours, self._forecast_kwh, self._actual_kwh = (
            np.add.reduceat(power_kw, starts) * step_hours
            for power_kw in (np.ones(len(actual_kw)), forecast_kw, actual_kw)
        )
        # The programme is linear only while export pays no more than import costs.
        self._buy, self._sell = (
            np.add.reduceat(price, starts) * step_hours / self._hours
            for price in (tariff.import_price, np.minimum(tariff.export_price, tariff.import_price))
        )
        self._program = _unpriced(battery, len(starts))
        self._solver = WarmSolver(self._program)

    def set_point_kw(self, step: int, stored_kwh: float) -> float:
        """The charging power planned for the period that begins with this step."""
        battery, now, periods = self._battery, step // self._period_steps, len(self._hours)
        ahead = np.roll(np.arange(periods), -now)
        hours, zero, unbounded = self._hours[ahead], np.zeros(periods), np.full(periods, np.inf)
        load_kwh = np.concatenate([self._forecast_kwh[now:], self._actual_kwh[:now]])
        opening_kwh, end_value = np.zeros((2, periods))
        opening_kwh[0], end_value[-1] = np.clip(stored_kwh, 0, battery.kwh), self._stored_value
        # Among equally cheap plans take the one that acts soonest, as the second stage would by itself.
        delay = TIE_BREAK_PRICE * (1 + np.arange(periods) / periods)
        lower, upper, cost = np.concatenate(
            [
                (zero, battery.charge_kw * hours, delay),
                (zero, battery.discharge_kw * hours, delay),
                (zero, zero + battery.kwh, -end_value),
                (opening_kwh, opening_kwh, zero),
                (zero, unbounded, self._buy[ahead]),
                (zero, unbounded, -self._sell[ahead]),
                (load_kwh, load_kwh, zero),
            ],
            axis=1,
        )
        program = replace(self._program, cost=cost, lower=lower, upper=upper)
        solution = self._solver.solve(program, "the community's batteries")
        return float((solution[0] - solution[periods]) / hours[0])


def _unpriced(battery: PooledBattery, periods: int) -> LinearProgram:
    """Columns, in kWh a period: charge, discharge, stored, opening level, import, export and net load."""
    one = sparse.eye_array(periods)
    fall = sparse.eye_array(periods, k=-1) - one
    store = [
        battery.charge_efficiency * one,
        -one / battery.discharge_efficiency,
        fall,
        one,
        None,
        None,
        None,
    ]
    meter = [one, -one, None, None, -one, one, one]
    columns, rows = np.zeros(len(meter) * periods), np.zeros(2 * periods)
    return LinearProgram(
        columns, columns, columns, sparse.block_array([store, meter], format="csc"), rows, rows
    )
