"""A feeder with its limits: the grid that the loop and the operators check schedules against."""

import copy
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Literal, get_args

import numpy as np

from cosim.arrays import Complexes, Floats, Ints
from cosim.errors import InputError, suggest
from cosim.grid_state import GridState, Limits
from cosim.notices import Notice
from cosim.schedule import Schedule
from networks.feeder import Feeder
from networks.limits import LimitSettings
from networks.model.changes import with_phases
from networks.model.supply import read_supply
from networks.powerflow.bounds import list_limits
from networks.powerflow.circuit import build_circuit
from networks.powerflow.cross_check import CrossCheck
from networks.powerflow.distflow import Curves, Flow, solve_distflow, solve_phasors
from networks.powerflow.inverters import Inverters, InverterSettings
from networks.powerflow.layout import FeederLayout, feeder_layout
from networks.powerflow.opendss_context import empty_engine
from networks.powerflow.opendss_engine import OpenDssSolver
from networks.powerflow.pandapower_engine import PandapowerSolver, fits_pandapower
from networks.powerflow.sensitivity import value_sensitivity
from networks.powerflow.stepwise import solve_stepwise

Engine = Literal["distflow", "pandapower", "opendss"]
Model = Literal["three-phase", "balanced"]

_DEFAULT_LIMITS = LimitSettings()
_NO_CURVES = InverterSettings()


class FeederGrid:
    """Solves a feeder's AC power flow and judges it. Columns are `feeder.customers`, in order.

    `inverter_kw` is each customer's PV inverter rating, 0 for none; the curves in `inverters` need it.
    """

    def __init__(
        self,
        feeder: Feeder,
        limits: LimitSettings = _DEFAULT_LIMITS,
        *,
        engine: str = "distflow",
        model: str = "three-phase",
        inverters: InverterSettings = _NO_CURVES,
        inverter_kw: Floats | None = None,
    ) -> None:
        self.feeder, self.limit_settings = feeder, limits
        self.engine, self.model = _one_of(engine, Engine, "engine"), _one_of(model, Model, "model")
        if model == "balanced" and limits.unbalance is not None:
            raise InputError(
                "a balanced model has no unbalance to limit",
                place="limits.unbalance",
                fix='use model = "three-phase", or leave the limit out',
            )
        self._circuit = build_circuit(feeder, is_balanced=model == "balanced")
        self._limits = list_limits(feeder, self._circuit, limits)
        self._curves = self._curves_for(inverters, inverter_kw)
        self._source_pu = np.array(1.0)

    @property
    def no_load_v(self) -> float:
        """The LV busbar's phase voltage with no load, as the feeder was built, with its tap as it is set."""
        return self._circuit.supply.no_load_v

    @property
    def tap_ratio(self) -> float:
        """`no_load_v` over what it would be with the tap at neutral."""
        net = copy.copy(self._circuit.net)
        net.trafo = net.trafo.assign(tap_pos=net.trafo.tap_neutral)
        return self.no_load_v / read_supply(net).no_load_v

    @property
    def busbar_impedance_ohm(self) -> complex:
        """The Thévenin impedance of the source and the first transformer at its LV busbar, per phase."""
        return self._circuit.supply.positive_ohm

    @property
    def limits(self) -> Limits:
        """Over-voltage at each terminal, then under-voltage, cables, neutrals, transformers and any unbalance."""
        return self._limits

    @property
    def loop_impedance_ohm(self) -> Complexes:
        """[homes] from a phase back through the neutral and the source, on each customer's weakest phase.

        For a customer between two phases it is the loop through both.
        """
        circuit = self._circuit
        if circuit.is_balanced:
            circuit = build_circuit(self.feeder, is_balanced=False)
        ohm = -np.diagonal(circuit.voltage.per_amp) / circuit.terminal_scale**2
        by_size = np.lexsort((-np.abs(ohm), circuit.customer))
        return ohm[by_size[circuit.first_terminal]]

    @property
    def notices(self) -> tuple[str, ...]:
        """What this way of solving assumes, beyond `feeder.notices`."""
        found, settings = [], self.limit_settings
        if self._circuit.is_balanced:
            found.append(
                Notice(
                    "balanced-model",
                    "caution",
                    "The balanced model spreads every home over all three phases, so it can miss the worst "
                    "voltage by several volts and understate a cable's loading by up to three times.",
                )
            )
        if not settings.min_v + 1 <= self.no_load_v <= settings.max_v - 1:
            found.append(
                Notice(
                    "no-voltage-room",
                    "assumption",
                    "With no load the feeder sits at {no_load_v:.1f} V, which leaves little or no room within "
                    "{min_v:g} to {max_v:g} V. Set no_load_v if the substation runs otherwise.",
                    no_load_v=self.no_load_v,
                    min_v=settings.min_v,
                    max_v=settings.max_v,
                )
            )
        if self.engine == "pandapower" and not fits_pandapower(self._circuit):
            found.append(
                Notice(
                    "solved-by-opendss",
                    "info",
                    "pandapower cannot hold this feeder's conductors or windings, so OpenDSS solves it instead.",
                )
            )
        return tuple(found)

    def with_engine(self, name: str) -> "FeederGrid":
        """The same grid solved by another engine. It shares this one's matrices."""
        other = copy.copy(self)
        other.engine = _one_of(name, Engine, "engine")
        return other

    def with_inverters(self, settings: InverterSettings, inverter_kw: Floats | None = None) -> "FeederGrid":
        """The same grid with other inverter curves or ratings. It shares this one's matrices."""
        other = copy.copy(self)
        other._curves = self._curves_for(settings, inverter_kw)
        return other

    def with_phases(self, phases: Mapping[str, str]) -> "FeederGrid":
        """The same grid with the named customers on other phases. Its `feeder` is the changed one."""
        other = copy.copy(self)
        other.feeder = with_phases(self.feeder, phases)
        other._circuit = build_circuit(other.feeder, self._circuit.is_balanced)
        other._limits = list_limits(other.feeder, other._circuit, self.limit_settings)
        other._curves = self._curves and Curves.on(other._circuit, self._curves.inverters)
        return other

    def with_no_load_v(self, volts: float | Floats) -> "FeederGrid":
        """The same grid with its source scaled to give this `no_load_v`. It shares this one's matrices.

        An array has one value for each step of the schedules that the grid is then given.
        """
        source_pu = np.array(volts, float) / self.no_load_v
        if source_pu.ndim > 1 or not (np.isfinite(source_pu) & (source_pu > 0)).all():
            raise InputError(
                "a no-load voltage must be above zero",
                place="volts",
                fix="give one number of volts, or one for each step",
            )
        other = copy.copy(self)
        other._source_pu = source_pu
        return other

    def check(self, schedule: Schedule) -> GridState:
        """Solve the AC power flow of every step, with any inverter curves."""
        self._check_width(schedule)
        with np.errstate(all="ignore"):
            return self._judge(self._solve(schedule))

    def terminal_voltages(self, schedule: Schedule) -> Floats:
        """[steps, terminals] the voltages that `check` finds, without its loadings; NaN in an unsolved step."""
        self._check_width(schedule)
        with np.errstate(all="ignore"):
            if self.engine != "distflow":
                return self._solve(schedule).terminal_v
        return np.abs(solve_phasors(self._circuit, schedule, self._curves, self._source_for(schedule))[0])

    def sensitivity(self, schedule: Schedule, steps: Ints, limits: Ints) -> Floats:
        """[pairs, homes] the rise in `GridState.excess` per kW more drawn, for pairs of step and limit.

        It always comes from the distflow model. A step with no solution is answered at no load.
        """
        self._check_width(schedule)
        steps, limits = np.asarray(steps, int), np.asarray(limits, int)
        terminals = len(self._circuit.customer)
        columns = np.where(limits < terminals, limits, limits - terminals)
        with np.errstate(all="ignore"):
            per_kw = value_sensitivity(
                self._circuit, schedule, self._curves, self._source_for(schedule), steps, columns
            )
        return per_kw * self._limits.direction[limits, None]

    def cross_check(self, schedule: Schedule) -> CrossCheck:
        """Solve a few steps in distflow and an independent engine, and compare every customer voltage and loading."""
        return self.cross_checks([schedule])[0]

    def cross_checks(self, schedules: Sequence[Schedule]) -> list[CrossCheck]:
        """The same for each, in one call of that engine, which takes longer to start than to solve."""
        peer = "pandapower" if self.engine != "opendss" and fits_pandapower(self._circuit) else "opendss"
        ours, theirs = (
            self.with_engine(name).check(Schedule.joined(schedules)) for name in ("distflow", peer)
        )
        edges = np.cumsum([0, *map(len, schedules)]).tolist()
        return [CrossCheck.of(ours, theirs, slice(*ends), peer) for ends in pairwise(edges)]

    def layout(self) -> FeederLayout:
        return feeder_layout(self.feeder, self._circuit)

    def _check_width(self, schedule: Schedule) -> None:
        if schedule.net_kw.shape[1:] != (len(self.feeder.customers),):
            raise InputError(
                f"the schedule is shaped {schedule.net_kw.shape}, but the feeder has "
                f"{len(self.feeder.customers)} customers",
                fix="give a row for each step and a column for each customer",
            )

    def _source_for(self, schedule: Schedule) -> Floats:
        if self._source_pu.shape not in ((), (len(schedule),)):
            raise InputError(
                f"the schedule has {len(schedule)} steps, but there are {len(self._source_pu)} no-load voltages",
                fix="give with_no_load_v one value for each step",
            )
        return np.full(len(schedule), self._source_pu)

    def _curves_for(self, settings: InverterSettings, inverter_kw: Floats | None) -> Curves | None:
        if not (settings.volt_watt or settings.volt_var):
            return None
        rating_kw = np.array(inverter_kw, float)
        if (
            rating_kw.shape != (len(self.feeder.customers),)
            or not (np.isfinite(rating_kw) & (rating_kw >= 0)).all()
        ):
            raise InputError(
                "inverter curves need a rating for each customer",
                place="inverter_kw",
                fix=f"give {len(self.feeder.customers)} ratings in kW, with 0 where there is no PV",
            )
        return (
            Curves.on(self._circuit, Inverters.from_settings(settings, rating_kw))
            if rating_kw.any()
            else None
        )

    def _solve(self, schedule: Schedule) -> Flow:
        source_pu = self._source_for(schedule)
        if self.engine != "distflow":
            case = (self._circuit, schedule, self._curves, source_pu)
            if self.engine == "pandapower" and fits_pandapower(self._circuit):
                return solve_stepwise(PandapowerSolver(self._circuit), *case)
            with empty_engine() as engine:
                return solve_stepwise(OpenDssSolver(engine.dss, self._circuit), *case)
        return solve_distflow(self._circuit, schedule, self._curves, source_pu)

    def _judge(self, flow: Flow) -> GridState:
        from networks.powerflow.iteration import extremes

        parts = [flow.terminal_v, flow.terminal_v, flow.loading]
        if self.limit_settings.unbalance is not None:
            parts.append(flow.unbalance)
        values, groups = np.concatenate(parts, axis=1), self._circuit.loadings.groups
        min_v, max_v, unbalance, cable, transformer, neutral = extremes(
            values, flow.terminal_v.shape[1], flow.unbalance, groups, flow.losses_kw
        )
        nan_if_unsolved = 0 * flow.losses_kw[:, None]
        return GridState(
            limits=self._limits,
            solved=np.isfinite(flow.losses_kw),
            values=values,
            voltage_v=self._customer_voltages(flow.terminal_v),
            min_v=min_v,
            max_v=max_v,
            cable_loading=cable,
            transformer_loading=transformer,
            unbalance=unbalance,
            losses_kw=flow.losses_kw,
            inverter_cut_kw=flow.response_kva.real + nan_if_unsolved,
            inverter_kvar=flow.response_kva.imag + nan_if_unsolved,
            neutral_loading=neutral,
        )

    def _customer_voltages(self, terminal_v: Floats) -> Floats:
        """Of a three-phase customer's voltages, the one nearest a limit or furthest past it."""
        if self._circuit.has_one_terminal_each:
            return terminal_v
        low_v = np.minimum.reduceat(terminal_v, self._circuit.first_terminal, axis=1)
        high_v = np.maximum.reduceat(terminal_v, self._circuit.first_terminal, axis=1)
        return np.where(
            high_v - self.limit_settings.max_v >= self.limit_settings.min_v - low_v, high_v, low_v
        )


def _one_of(name: str, choices: object, setting: str) -> str:
    if name not in get_args(choices):
        raise InputError(f"there is no {setting} named '{name}'", fix=suggest(name, get_args(choices)))
    return name
