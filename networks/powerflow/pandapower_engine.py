"""One step's power flow by pandapower, the independent check on the feeders that it can hold."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.grid_state import CABLE, NEUTRAL
from networks.model.guest import quietly
from networks.powerflow.circuit import Circuit
from networks.powerflow.stepwise import Step

_MOST_ITERATIONS = 200
_ITERATIONS_IF_HOPELESS = 15  # `runpp_3ph` nests two loops, so a failure costs the square of the limit.
_BALANCE_TOLERANCE_KW = 0.01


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
    """Runs `runpp_3ph`, or `runpp` for the balanced model, on a copy of the circuit's net."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit, self._net = circuit, copy.deepcopy(circuit.net)
        self._phase = np.array(["abc".index(phase[0]) for phase in circuit.phase])
        self._tags = [""] if circuit.is_balanced else ["_a", "_b", "_c"]

    def __call__(self, terminal_va: Complexes, source_pu: float, is_hopeless: bool) -> Step | None:
        import pandapower as pp

        circuit, net = self._circuit, self._net
        mva = np.zeros((len(net.asymmetric_load), 3), complex)
        mva[circuit.customer, self._phase] = terminal_va / 1e6
        if circuit.is_balanced:
            mva[:] = mva[:, :1]
        for phase, power in zip("abc", mva.T, strict=True):
            net.asymmetric_load[f"p_{phase}_mw"] = power.real
            net.asymmetric_load[f"q_{phase}_mvar"] = power.imag
        net.ext_grid["vm_pu"] = circuit.net.ext_grid.vm_pu * source_pu
        run = pp.runpp if circuit.is_balanced else _sparse_runpp_3ph()
        iterations = _ITERATIONS_IF_HOPELESS if is_hopeless else _MOST_ITERATIONS
        try:
            # A diverging step warns of singular matrices and overflow before it fails.
            with quietly():
                # Compiling with numba would take longer than the few steps solved here.
                run(net, init="flat", numba=False, max_iteration=iterations, tolerance_mva=1e-8)
        except pp.LoadflowNotConverged:
            return None
        losses_kw, supplied_kw = self._losses_and_supply_kw()
        # `runpp_3ph` can report convergence with a load left out.
        if not abs(supplied_kw - losses_kw - 1000 * mva.real.sum()) <= _BALANCE_TOLERANCE_KW:
            return None
        bus = net.bus.index.get_indexer(net.asymmetric_load.bus)
        bus_v = self._result("bus", "vm{}_pu") * net.bus.vn_kv.to_numpy()[:, None] * 1000 / np.sqrt(3)
        unbalance = np.zeros(len(circuit.bus_customer))
        if not circuit.is_balanced:
            unbalance = self._result("bus", "unbalance_percent")[bus[circuit.bus_customer], 0] / 100
        return bus_v[bus[circuit.customer], self._phase], self._loading(), unbalance, losses_kw

    def _result(self, element: str, column: str) -> Floats:
        """[elements, phases]"""
        table = self._net[f"res_{element}{'' if self._circuit.is_balanced else '_3ph'}"]
        rows = table.index.get_indexer(self._net[element].index)
        return np.column_stack([table[column.format(tag)].to_numpy(float)[rows] for tag in self._tags])

    def _loading(self) -> Floats:
        loadings = self._circuit.loadings
        ka = np.empty(len(loadings))
        for kind in set(loadings.kind):
            element, column = {CABLE: ("line", "i{}_ka"), NEUTRAL: ("line", "i_n_ka")}.get(
                kind, ("trafo", "i{}_lv_ka")
            )
            rows = loadings.kind == kind
            ka[rows] = self._result(element, column)[loadings.element[rows], loadings.conductor[rows] % 3]
        return 1000 * ka / loadings.rating_a

    def _losses_and_supply_kw(self) -> tuple[float, float]:
        """The source's own loss is left out of both."""
        net = self._net
        line_mw, is_source = self._result("line", "pl{}_mw").sum(axis=1), net.line.is_source_impedance
        losses_mw = line_mw[~is_source].sum() + (
            self._result("trafo", "pl{}_mw").sum() if len(net.trafo) else 0
        )
        supplied_mw = self._result("ext_grid", "p{}_mw").sum() - line_mw[is_source].sum()
        if not self._circuit.is_balanced and net.trafo.empty:
            # `runpp_3ph` leaves customers at the external grid's own bus out of what it supplies.
            at_grid = net.asymmetric_load[net.asymmetric_load.bus == net.ext_grid.bus.iloc[0]]
            supplied_mw += at_grid[["p_a_mw", "p_b_mw", "p_c_mw"]].to_numpy().sum()
        return 1000 * losses_mw, 1000 * supplied_mw
