"""The exact AC power flow of many steps at once, as a fixed point on the terminal impedance matrix."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.schedule import Schedule
from networks.powerflow.circuit import Circuit
from networks.powerflow.inverters import Inverters
from networks.powerflow.matrices import CurveTables

_NO_CURVES = CurveTables()


@dataclass(frozen=True, eq=False)
class Flow:
    """What an engine found, with steps as rows. An unsolved step's voltages are NaN."""

    terminal_v: Floats
    loading: Floats
    """In the order of `Circuit.loadings`."""
    unbalance: Floats
    """[steps, customer buses]"""
    losses_kw: Floats
    response_kva: Complexes
    """[steps, homes] what inverter curves added to the power drawn."""


@dataclass(frozen=True, eq=False)
class Curves:
    """Inverters on a circuit. Each follows its voltage through a lag, without which steep curves would hunt."""

    inverters: Inverters
    lag_share: float
    """How much of the gap to the true voltage an inverter closes in each iteration."""

    @classmethod
    def on(cls, circuit: Circuit, inverters: Inverters) -> "Curves":
        no_load_v = circuit.voltage.no_load
        volts_per_va = circuit.voltage.per_amp * np.outer(
            1 / no_load_v.conj(), no_load_v.conj() / abs(no_load_v)
        )
        slope = inverters.steepest_kva_per_v()[circuit.customer] * circuit.va_per_kw
        loop_gain = slope.real @ abs(volts_per_va.real) + slope.imag @ abs(volts_per_va.imag)
        return cls(inverters, min(1.0, 1.5 / (1 + float(loop_gain.max()))))

    def is_awake(self, schedule: Schedule) -> Floats:
        """1 where an inverter has sun, even if all of its output is held back."""
        return ((schedule.pv_kw + schedule.held_back_kw > 0) & (self.inverters.rating_kw > 0)).astype(float)

    def tables(self, schedule: Schedule) -> CurveTables:
        inverters, none = self.inverters, _NO_CURVES.volt_var
        curves = (none if curve is None else curve for curve in (inverters.volt_watt, inverters.volt_var))
        awake_kw = self.is_awake(schedule) * inverters.rating_kw
        # Fresh arrays all have one layout and type, so the loop is compiled only once.
        tables = (np.array(table, float, order="C") for table in (*curves, schedule.pv_kw, awake_kw))
        return CurveTables._make((*tables, self.lag_share))


def solve_phasors(
    circuit: Circuit, schedule: Schedule, curves: Curves | None, source_pu: Floats
) -> tuple[Complexes, Complexes, Complexes]:
    """Terminal voltages and currents, NaN where there is no solution, and the inverters' response in kVA."""
    from networks.powerflow.iteration import fixed_point

    power_kva = np.empty(schedule.net_kw.shape, complex)
    power_kva.real, power_kva.imag = schedule.net_kw, schedule.net_kvar
    tables = curves.tables(schedule) if curves else _NO_CURVES
    return fixed_point(circuit.terminals, tables, power_kva, source_pu)


def solve_distflow(circuit: Circuit, schedule: Schedule, curves: Curves | None, source_pu: Floats) -> Flow:
    from networks.powerflow.iteration import measure

    voltage, current_a, response_kva = solve_phasors(circuit, schedule, curves, source_pu)
    loading, positive_v, negative_v, _, _ = circuit.output_columns
    sizes, supplied_w = np.empty((len(schedule), negative_v.stop)), np.empty(len(schedule))
    measure(circuit.measured, current_a, source_pu, sizes, supplied_w)
    drawn_kw = schedule.net_kw + response_kva.real if curves else schedule.net_kw
    return Flow(
        terminal_v=np.abs(voltage),
        loading=sizes[:, loading],
        unbalance=sizes[:, negative_v] / sizes[:, positive_v],
        losses_kw=supplied_w / 1000 - drawn_kw.sum(axis=1),
        response_kva=response_kva,
    )
