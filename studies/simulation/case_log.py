"""The tables and the verdict of one case, gathered day by day."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.schedule import Schedule
from cosim.verdict import Verdict, worst_of
from networks.analysis.state_tables import feeder_table
from networks.powerflow.inverters import InverterSettings
from studies.simulation.cases import Day, with_times
from studies.simulation.passing_range import PassingRange
from studies.simulation.scenario import Scenario
from studies.simulation.signal_log import signals_table
from studies.simulation.violation_log import day_violations


class CaseLog:
    """The verdict comes from a fresh power flow of the delivered schedule, never from the operator's checks."""

    def __init__(self, scenario: Scenario, is_constrained: bool) -> None:
        self._scenario, self._timeline, self._is_constrained = scenario, scenario.timeline, is_constrained
        self.grid = scenario.grid.with_inverters(InverterSettings()).with_engine(scenario.study.feeder.engine)
        self._passing = None if is_constrained else PassingRange(scenario)
        self._balanced: list[tuple[int, float, float]] = []
        self._names = pd.Categorical(names := [home.name for home in scenario.customers], categories=names)
        self._days: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._worst_excess = np.full(len(self.grid.limits), -np.inf)
        self._worst_step = np.zeros(len(self.grid.limits), dtype=int)
        self._most_stressed: dict[str, tuple[float, int, Schedule]] = {}
        self._max_neutral_loading = np.nan
        self._violation_steps = self._unsolved_steps = self._disputed_days = self._unsettled_days = 0

    def add(self, day: Day) -> None:
        scenario, outcome, per_step = self._scenario, day.outcome, self._timeline.periods
        times, number = self._timeline.local_times[day.steps], self._timeline.days.index(day.steps)
        # The delivered schedule already holds what the inverters did.
        plain = scenario.delivery_grid(number, scenario.grid).without_curves()
        verdict = self._verdict(number, day)
        state = verdict.state
        if self._passing:
            self._passing.narrow(outcome.undisturbed)
        if scenario.balanced_grid:
            seen = scenario.delivery_grid(number, scenario.balanced_grid).judge(outcome.undisturbed).state
            extremes_v = np.fmin.reduce(seen.min_v), np.fmax.reduce(seen.max_v)
            self._balanced.append((int((~seen.within_limits).sum()), *extremes_v))
        self._note_extremes(day, verdict)
        self._violation_steps += int((~state.within_limits).sum())
        self._unsolved_steps += int((~state.solved).sum())
        self._disputed_days += outcome.violating_steps[-1] > 0
        self._unsettled_days += not outcome.plans[-1].converged

        power = {"net_kw": day.schedule.net_kw, "net_kvar": day.schedule.net_kvar}
        power |= outcome.delivery.street.device_power_kw(outcome.delivery.operation)
        inverter_kvar = day.periods.net_kvar - outcome.undisturbed.net_kvar
        period_times = self._timeline.by_period.local_times[
            day.steps.start * per_step : day.steps.stop * per_step
        ]
        tables = {
            "delivery": self._by_home(
                period_times, {"net_kw": day.periods.net_kw, "net_kvar": day.periods.net_kvar}
            ),
            "schedules": self._by_home(times, power | {"voltage_v": state.voltage_v}),
            "feeder": feeder_table(times, state),
            "violations": day_violations(times, plain, day.periods, verdict, inverter_kvar),
            "prices": pd.DataFrame({"time": times, "buy": day.settlement.buy, "sell": day.settlement.sell}),
            "signals": signals_table(
                times, self._names, (scenario.balanced_grid or self.grid).limits, outcome
            ),
            "rounds": _rounds_table(times[0], day),
        }
        if (signal := outcome.signals[-1]).is_envelope:
            tables["envelopes"] = self._by_home(times, {"min_kw": signal.min_kw, "max_kw": signal.max_kw})
        by_step = day.settlement.tables | {name: bought.table for name, bought in day.provisions.items()}
        tables |= {name: with_times(table, times) for name, table in by_step.items()}
        for name, table in tables.items():
            self._days[name].append(table)

    def tables(self) -> dict[str, pd.DataFrame]:
        limits, was_solved = self.grid.limits, np.isfinite(self._worst_excess)
        extremes = pd.DataFrame(
            {
                "time": self._timeline.local_times[self._worst_step].where(was_solved),
                "kind": limits.kind,
                "element": limits.element,
                "phase": limits.phase,
                "value": np.where(was_solved, limits.bound + limits.direction * self._worst_excess, np.nan),
                "limit": limits.bound,
            }
        )
        return {name: _joined(days) for name, days in self._days.items()} | {"extremes": extremes}

    def verdict(self) -> dict[str, Any]:
        feeder, is_constrained = _joined(self._days["feeder"]), self._is_constrained
        extra: dict[str, Any] = {"holds_for_no_load_v": self._passing.volts} if self._passing else {}
        if self._balanced:
            steps, min_v, max_v = np.array(self._balanced).T
            extra["balanced_model"] = {
                "violation_steps": int(steps.sum()),
                "min_v": float(np.fmin.reduce(min_v)),
                "max_v": float(np.fmax.reduce(max_v)),
            }
        agreed = not (is_constrained and self._disputed_days)
        return {
            "within_limits": self._violation_steps == 0,
            "violation_steps": self._violation_steps,
            "unsolved_steps": self._unsolved_steps,
            "converged": agreed and not self._unsettled_days and not self._unsolved_steps,
            "unconverged_market_days": self._unsettled_days,
            "last_defence_days": self._disputed_days if is_constrained else 0,
            "rounds": sum(map(len, self._days["rounds"])) / len(self._days["rounds"]),
            "min_v": float(feeder["min_v"].min()),
            "max_v": float(feeder["max_v"].max()),
            "max_cable_loading": float(feeder["cable_loading"].max()),
            "max_neutral_loading": self._max_neutral_loading,
            "max_transformer_loading": float(feeder["transformer_loading"].max()),
            "max_unbalance": float(feeder["unbalance"].max()),
            "losses_kwh": float(feeder["losses_kw"].sum() * self._timeline.step_hours),
        } | extra

    def _verdict(self, number: int, day: Day) -> Verdict:
        """The loop's own, unless the study asks for another engine."""
        if self.grid.engine == "distflow":
            return day.outcome.verdict
        verdict = self._scenario.delivery_grid(number, self.grid).without_curves().judge(day.periods)
        if not (self._scenario.has_curves and len(self._scenario.source.ends_v) > 1):
            return verdict
        # Inverters do less at the lowest source voltage than the delivered schedule shows.
        own = day.outcome.verdict
        return Verdict(worst_of([own.by_period, verdict.by_period]), worst_of([own.at_mean, verdict.at_mean]))

    def most_stressed(self) -> Schedule | None:
        """The solved periods of highest voltage, lowest voltage and highest loading."""
        steps = list({step: schedule for _, step, schedule in self._most_stressed.values()}.values())
        if not steps:
            return None
        return Schedule.of_net_power(
            np.vstack([s.net_kw for s in steps]), np.vstack([s.net_kvar for s in steps])
        )

    def _note_extremes(self, day: Day, verdict: Verdict) -> None:
        state = verdict.state
        self._max_neutral_loading = float(
            np.fmax.reduce(state.neutral_loading, initial=self._max_neutral_loading)
        )
        excess = np.nan_to_num(state.excess, nan=-np.inf, neginf=-np.inf)
        excess[~state.solved] = -np.inf
        is_worse = excess.max(axis=0) > self._worst_excess
        self._worst_excess[is_worse] = excess.max(axis=0)[is_worse]
        self._worst_step[is_worse] = day.steps.start + excess.argmax(axis=0)[is_worse]
        if not state.solved.any():
            return
        fine, per_step = verdict.by_period, verdict.periods
        loading = np.max([state.cable_loading, state.neutral_loading, state.transformer_loading], axis=0)
        for name, stress, schedule, per_row in (
            ("high", fine.max_v, day.periods, 1),
            ("low", -fine.min_v, day.periods, 1),
            ("loading", loading, day.schedule, per_step),
        ):
            row = int(np.nanargmax(stress))
            if name not in self._most_stressed or stress[row] > self._most_stressed[name][0]:
                self._most_stressed[name] = (
                    stress[row],
                    day.steps.start * per_step + row * per_row,
                    schedule[row : row + 1],
                )

    def _by_home(self, times: pd.DatetimeIndex, columns: dict[str, Floats]) -> pd.DataFrame:
        homes = len(self._names)
        index = {"time": times.repeat(homes), "household": self._names[np.tile(np.arange(homes), len(times))]}
        return pd.DataFrame(index | {name: table.ravel() for name, table in columns.items()})


def _rounds_table(day_start: pd.Timestamp, day: Day) -> pd.DataFrame:
    plans = day.outcome.plans
    return pd.DataFrame(
        {
            "time": day_start,
            "round": np.arange(1, len(plans) + 1),
            "violating_steps": day.outcome.violating_steps,
            "bidding_rounds": [plan.rounds for plan in plans],
            "market_converged": [plan.converged for plan in plans],
            "gap": np.array([plan.bids[-1].gap for plan in plans], dtype=float),
        }
    )


def _joined(days: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([table for table in days if len(table)] or days[:1], ignore_index=True)
