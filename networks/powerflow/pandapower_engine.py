"""The power flow by pandapower, the independent check on the feeders that it can hold."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Complexes, Floats
from cosim.grid_state import CABLE, NEUTRAL, TRANSFORMER
from networks.model.canonical import empty_net
from networks.model.guest import quietly
from networks.powerflow.circuit import Circuit
from networks.powerflow.stepwise import Step

_MOST_ITERATIONS = 200
_ITERATIONS_IF_HOPELESS = 15  # `runpp_3ph` nests two loops, so a failure costs the square of the limit.
_BALANCE_TOLERANCE_KW = 0.01
_BUSES_AT_ONCE = 3000
_BUS_COLUMNS = {
    "bus": (),
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "ext_grid": ("bus",),
    "asymmetric_load": ("bus",),
}


def fits_pandapower(circuit: Circuit) -> bool:
    """Whether pandapower's own tables say everything about the feeder."""
    net = circuit.net
    return bool(
        net.line.conductors.isna().all()
        and net.trafo.windings.isna().all()
        and net.conductor_shunt.empty
        and not any("-" in phase for phase in circuit.phase)
    )


@cache
def _sparse_runpp_3ph() -> Callable[..., None]:
    """`runpp_3ph` makes its admittance matrices dense to multiply by them. This copy of it does not."""
    from pandapower import runpp_3ph as run

    products = {
        "I0_from_V012": lambda v012, admittance: np.asarray(admittance @ v012[0]),
        "I1_from_V012": lambda v012, admittance: np.asarray(admittance @ v012[1])[None],
        "I2_from_V012": lambda v012, admittance: np.asarray(admittance @ v012[2]),
    }
    names: dict[str, Any] = run.__globals__ | products
    for name, value in run.__globals__.items():
        if isinstance(value, FunctionType) and value.__globals__ is run.__globals__:
            names[name] = FunctionType(value.__code__, names, name, value.__defaults__, value.__closure__)
            names[name].__kwdefaults__ = value.__kwdefaults__
    return names["runpp_3ph"]


class PandapowerSolver:
    """Runs `runpp_3ph`, or `runpp` for the balanced model.

    Most of a call is pandapower converting its tables, so several steps go in one, as islands of one net.
    """

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._phase = np.array(["abc".index(phase[0]) for phase in circuit.phase])
        self._tags = [""] if circuit.is_balanced else ["_a", "_b", "_c"]

    def __call__(self, terminal_va: Complexes, source_pu: Floats, is_hopeless: bool) -> list[Step | None]:
        found: list[Step | None] = []
        at_once = max(_BUSES_AT_ONCE // len(self._circuit.net.bus), 1)
        for first in range(0, len(source_pu), at_once):
            va, pu = terminal_va[first : first + at_once], source_pu[first : first + at_once]
            steps = self._together(va, pu, is_hopeless)
            if len(pu) > 1 and not all(steps):  # One step's failure fails the others.
                steps = [self._together(va[[i]], pu[[i]], is_hopeless)[0] for i in range(len(pu))]
            found += steps
        return found

    def _together(self, terminal_va: Complexes, source_pu: Floats, is_hopeless: bool) -> list[Step | None]:
        import pandapower as pp

        circuit, count = self._circuit, len(source_pu)
        net = self._net = _islands(circuit.net, count)
        self._count = count
        mva = np.zeros((count, len(circuit.first_terminal), 3), complex)
        mva[:, circuit.customer, self._phase] = terminal_va / 1e6
        if circuit.is_balanced:
            mva[:] = mva[..., :1]
        for phase, power in zip("abc", mva.reshape(-1, 3).T, strict=True):
            net.asymmetric_load[f"p_{phase}_mw"] = power.real
            net.asymmetric_load[f"q_{phase}_mvar"] = power.imag
        net.ext_grid["vm_pu"] *= source_pu.repeat(len(circuit.net.ext_grid))
        run = pp.runpp if circuit.is_balanced else _sparse_runpp_3ph()
        iterations = _ITERATIONS_IF_HOPELESS if is_hopeless else _MOST_ITERATIONS
        try:
            # A diverging step warns of singular matrices and overflow before it fails.
            with quietly():
                # Compiling with numba would take longer than the few steps solved here.
                run(net, init="flat", numba=False, max_iteration=iterations, tolerance_mva=1e-8)
        except pp.LoadflowNotConverged:
            return [None] * count

        bus = net.asymmetric_load.bus.to_numpy()[: mva.shape[1]]
        bus_v = self._result("bus", "vm{}_pu") * circuit.net.bus.vn_kv.to_numpy()[:, None] * 1000 / np.sqrt(3)
        unbalance = np.zeros((count, len(circuit.bus_customer)))
        if not circuit.is_balanced:
            unbalance = self._result("bus", "unbalance_percent")[:, bus[circuit.bus_customer], 0] / 100
        losses_kw, supplied_kw = self._losses_and_supply_kw(mva.real.sum(axis=2))
        # `runpp_3ph` can report convergence with a load left out.
        is_sound = np.abs(supplied_kw - losses_kw - 1000 * mva.real.sum(axis=(1, 2))) <= _BALANCE_TOLERANCE_KW
        steps = zip(
            bus_v[:, bus[circuit.customer], self._phase], self._loading(), unbalance, losses_kw, strict=True
        )
        return [step if sound else None for step, sound in zip(steps, is_sound, strict=True)]

    def _result(self, element: str, column: str) -> Floats:
        """[steps, elements, phases]"""
        shape = (self._count, len(self._circuit.net[element]), len(self._tags))
        if not shape[1]:
            return np.zeros(shape)
        table = self._net[f"res_{element}{'' if self._circuit.is_balanced else '_3ph'}"]
        return np.column_stack([table[column.format(tag)].to_numpy(float) for tag in self._tags]).reshape(
            shape
        )

    def _loading(self) -> Floats:
        loadings = self._circuit.loadings
        columns = {
            CABLE: ("line", "i{}_ka"),
            NEUTRAL: ("line", "i_n_ka"),
            TRANSFORMER: ("trafo", "i{}_lv_ka"),
        }
        ka = np.empty((self._count, len(loadings)))
        for kind in set(loadings.kind):
            rows = loadings.kind == kind
            ka[:, rows] = self._result(*columns[kind])[
                :, loadings.element[rows], loadings.conductor[rows] % 3
            ]
        return 1000 * ka / loadings.rating_a

    def _losses_and_supply_kw(self, customer_mw: Floats) -> tuple[Floats, Floats]:
        """The source's own loss is left out of both."""
        net = self._circuit.net
        line_mw, is_source = (
            self._result("line", "pl{}_mw").sum(axis=2),
            net.line.is_source_impedance.to_numpy(),
        )
        losses_mw = line_mw[:, ~is_source].sum(axis=1) + self._result("trafo", "pl{}_mw").sum(axis=(1, 2))
        supplied_mw = self._result("ext_grid", "p{}_mw").sum(axis=(1, 2)) - line_mw[:, is_source].sum(axis=1)
        if not self._circuit.is_balanced:
            # `runpp_3ph` leaves customers at the external grid's own bus out of what it supplies.
            supplied_mw += customer_mw[:, net.asymmetric_load.bus.isin(net.ext_grid.bus)].sum(axis=1)
        return 1000 * losses_mw, 1000 * supplied_mw


def _islands(net: Any, count: int) -> Any:
    """A net of this many unconnected copies, with every table numbered from 0."""
    islands = empty_net()
    islands.f_hz = net.f_hz
    for element, columns in _BUS_COLUMNS.items():
        table = pd.concat([net[element]] * count, ignore_index=True)
        offset = len(net.bus) * np.arange(count).repeat(len(net[element]))
        for column in columns:
            table[column] = net.bus.index.get_indexer(table[column]) + offset
        islands[element] = table
    return islands
