"""The tables and the verdict of one case, gathered day by day."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Floats, Ints
from cosim.columns import Columns
from cosim.grid_state import GridState
from cosim.schedule import Schedule
from cosim.verdict import Verdict
from networks.analysis.state_tables import feeder_table
from networks.powerflow.inverters import InverterSettings
from studies.simulation.cases import Day, with_times
from studies.simulation.passing_range import PassingRange
from studies.simulation.scenario import Scenario
from studies.simulation.signal_log import signals_table
from studies.simulation.violation_log import day_violations

_WORST = {
    "min_v": ("min_v", np.fmin),
    "max_v": ("max_v", np.fmax),
    "max_cable_loading": ("cable_loading", np.fmax),
    "max_neutral_loading": ("neutral_loading", np.fmax),
    "max_transformer_loading": ("transformer_loading", np.fmax),
    "max_unbalance": ("unbalance", np.fmax),
}


@dataclass
class Tally:
    """All that is carried from day to day."""

    worst_excess: Floats
    worst_step: Ints
    passing_v: list[float] | None
    figures: dict[str, Any] = field(default_factory=dict)
    balanced: dict[str, Any] = field(default_factory=dict)
    """The same figures in the balanced model, where that steers control."""
    most_stressed: dict[str, dict[str, Any]] = field(default_factory=dict)
    rounds: int = 0
    disputed_days: int = 0
    unsettled_days: int = 0


class CaseLog:
    """The verdict comes from a fresh power flow of the delivered schedule, never from the operator's checks."""

    def __init__(self, scenario: Scenario, is_constrained: bool) -> None:
        self._scenario, self._timeline, self._is_constrained = scenario, scenario.timeline, is_constrained
        self.grid = scenario.grid.with_inverters(InverterSettings()).with_engine(scenario.study.feeder.engine)
        self._names = pd.Categorical(names := [home.name for home in scenario.customers], categories=names)
        self._passing, count = PassingRange(scenario), len(self.grid.limits)
        self.tally = Tally(np.full(count, -np.inf), np.zeros(count, dtype=int), self._passing.span_v)

    def add(self, number: int, day: Day) -> dict[str, Columns]:
        """Count this day of the study in, and return its tables."""
        scenario, outcome, tally, per_step = self._scenario, day.outcome, self.tally, self._timeline.periods
        times, verdict = self._timeline.local_times[day.steps], self._verdict(number, day)
        state = verdict.state
        self._count(tally.figures, state)
        self._note_extremes(day, verdict)
        if not self._is_constrained:
            self._passing.span_v = tally.passing_v
            self._passing.narrow(outcome.undisturbed)
            tally.passing_v = self._passing.span_v
        if scenario.balanced_grid:
            balanced = scenario.delivery_grid(number, scenario.balanced_grid)
            self._count(tally.balanced, balanced.judge(outcome.undisturbed).state)
        tally.rounds += len(outcome.plans)
        tally.disputed_days += self._is_constrained and outcome.violating_steps[-1] > 0
        tally.unsettled_days += not outcome.plans[-1].converged

        # The delivered schedule already holds what the inverters did.
        plain = scenario.delivery_grid(number, scenario.grid).without_curves()
        power = {"net_kw": day.schedule.net_kw, "net_kvar": day.schedule.net_kvar}
        power |= outcome.delivery.street.device_power_kw(day.operation)
        inverter_kvar = day.periods.net_kvar - outcome.undisturbed.net_kvar
        period_times = self._timeline.by_period.local_times[
            day.steps.start * per_step : day.steps.stop * per_step
        ]
        buy, sell = (
            np.broadcast_to(price, len(times)) for price in (day.settlement.buy, day.settlement.sell)
        )
        tables: dict[str, Columns] = {
            "delivery": self._by_home(
                period_times, {"net_kw": day.periods.net_kw, "net_kvar": day.periods.net_kvar}
            ),
            "schedules": self._by_home(times, power | {"voltage_v": state.voltage_v}),
            "feeder": feeder_table(times, state),
            "violations": day_violations(times, plain, day.periods, verdict, inverter_kvar),
            "prices": {"time": times, "buy": buy, "sell": sell},
            "signals": signals_table(
                times, self._names, (scenario.balanced_grid or self.grid).limits, outcome
            ),
            "rounds": _rounds_table(times[:1], day),
        }
        if (signal := outcome.signals[-1]).is_envelope:
            tables["envelopes"] = self._by_home(times, {"min_kw": signal.min_kw, "max_kw": signal.max_kw})
        by_step = day.settlement.tables | {name: bought.table for name, bought in day.provisions.items()}
        return tables | {name: with_times(table, times) for name, table in by_step.items()}

    def extremes(self) -> pd.DataFrame:
        limits, was_solved = self.grid.limits, np.isfinite(self.tally.worst_excess)
        return pd.DataFrame(
            {
                "time": self._timeline.local_times[self.tally.worst_step].where(was_solved),
                "kind": limits.kind,
                "element": limits.element,
                "phase": limits.phase,
                "value": np.where(
                    was_solved, limits.bound + limits.direction * self.tally.worst_excess, np.nan
                ),
                "limit": limits.bound,
            }
        )

    def verdict(self) -> dict[str, Any]:
        tally, figures = self.tally, self.tally.figures
        self._passing.span_v = tally.passing_v
        verdict = {
            "within_limits": figures["violation_steps"] == 0,
            "violation_steps": figures["violation_steps"],
            "unsolved_steps": figures["unsolved_steps"],
            "converged": not (tally.disputed_days or tally.unsettled_days or figures["unsolved_steps"]),
            "unconverged_market_days": tally.unsettled_days,
            "last_defence_days": tally.disputed_days,
            "rounds": tally.rounds / len(self._timeline.days),
        } | figures
        if not self._is_constrained:
            verdict["holds_for_no_load_v"] = self._passing.volts
        if tally.balanced:
            verdict["balanced_model"] = {
                key: tally.balanced[key] for key in ("violation_steps", "min_v", "max_v")
            }
        return verdict

    def _count(self, figures: dict[str, Any], state: GridState) -> None:
        sums = {
            "violation_steps": int((~state.within_limits).sum()),
            "unsolved_steps": int((~state.solved).sum()),
        }
        for key, (name, worse) in _WORST.items():
            figures[key] = float(worse.reduce(getattr(state, name), initial=figures.get(key, np.nan)))
        for key, value in (
            sums | {"losses_kwh": float(np.nansum(state.losses_kw)) * self._timeline.step_hours}
        ).items():
            figures[key] = figures.get(key, 0) + value

    def _verdict(self, number: int, day: Day) -> Verdict:
        """The loop's own, unless the study asks for another engine."""
        if self.grid.engine == "distflow":
            return day.outcome.verdict
        scenario = self._scenario
        if scenario.has_curves and len(scenario.source.ends_v) > 1:
            # The delivered schedule shows what inverters do at the highest source voltage only.
            with_curves = scenario.grid.with_engine(self.grid.engine)
            return scenario.delivery_grid(number, with_curves).judge(day.outcome.undisturbed)
        return scenario.delivery_grid(number, self.grid).without_curves().judge(day.periods)

    def most_stressed(self) -> Schedule | None:
        """The solved periods of highest voltage, lowest voltage and highest loading."""
        rows = {each["period"]: each for each in self.tally.most_stressed.values()}.values()
        if not rows:
            return None
        return Schedule.of_net_power(
            *(np.array([row[name] for row in rows]) for name in ("net_kw", "net_kvar"))
        )

    def _note_extremes(self, day: Day, verdict: Verdict) -> None:
        state, known = verdict.state, self.tally.most_stressed
        excess = np.nan_to_num(state.excess, nan=-np.inf, neginf=-np.inf)
        excess[~state.solved] = -np.inf
        is_worse = excess.max(axis=0) > self.tally.worst_excess
        self.tally.worst_excess[is_worse] = excess.max(axis=0)[is_worse]
        self.tally.worst_step[is_worse] = day.steps.start + excess.argmax(axis=0)[is_worse]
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
            if name not in known or stress[row] > known[name]["stress"]:
                known[name] = {
                    "stress": stress[row],
                    "period": day.steps.start * per_step + row * per_row,
                    "net_kw": schedule.net_kw[row].copy(),
                    "net_kvar": schedule.net_kvar[row].copy(),
                }

    def _by_home(self, times: pd.DatetimeIndex, columns: dict[str, Floats]) -> Columns:
        homes = len(self._names)
        index = {"time": times.repeat(homes), "household": self._names[np.tile(np.arange(homes), len(times))]}
        return index | {name: table.ravel() for name, table in columns.items()}


def _rounds_table(day_start: pd.DatetimeIndex, day: Day) -> Columns:
    plans = day.outcome.plans
    return {
        "time": day_start.repeat(len(plans)),
        "round": np.arange(1, len(plans) + 1),
        "violating_steps": day.outcome.violating_steps,
        "bidding_rounds": [plan.rounds for plan in plans],
        "market_converged": [plan.converged for plan in plans],
        "gap": np.array([plan.bids[-1].gap for plan in plans], dtype=float),
    }
