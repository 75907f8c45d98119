"""The power flow by OpenDSS, the independent check on any feeder."""

from typing import Any

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.grid_state import TRANSFORMER
from networks.model.conductors import LETTERS, nodes_at
from networks.model.supply import ROTATION
from networks.model.windings import windings_of
from networks.powerflow.circuit import NO_BUS, Circuit
from networks.powerflow.loadings import SUM_OF_PHASES
from networks.powerflow.opendss_script import circuit_commands
from networks.powerflow.stepwise import Step


def as_phasors(values: Any) -> Complexes:
    return np.asarray(values, dtype=float).view(complex)


class OpenDssSolver:
    """Builds the circuit's net in an empty OpenDSS context, and solves it."""

    def __init__(self, dss: Any, circuit: Circuit) -> None:
        self._dss, self._circuit = dss, circuit
        self._commands = "\n".join(
            ["clear", *circuit_commands(circuit), "set tolerance=1e-9 maxiterations=1000"]
        )
        dss.Text.Commands(self._commands)
        bus, number = np.array([name[1:].split(".") for name in dss.Circuit.AllNodeNames()], int).T
        self._is_ours = number < len(LETTERS)
        self._nodes = nodes_at(bus, number)[self._is_ours]
        self._places = self._places_of_currents()

    def __call__(self, terminal_va: Complexes, source_pu: Floats, is_hopeless: bool) -> list[Step | None]:
        return [self._step(*step) for step in zip(terminal_va, source_pu, strict=True)]

    def _step(self, terminal_va: Complexes, source_pu: float) -> Step | None:
        dss, circuit, net = self._dss, self._circuit, self._circuit.net
        kva = terminal_va / 1000 * (3 if circuit.is_balanced else 1)
        for load, power in zip(dss.Loads, kva.tolist(), strict=True):
            load.kW(power.real)
            load.kvar(power.imag)
        for source, pu in zip(dss.Vsources, net.ext_grid.vm_pu, strict=True):
            source.PU(pu * source_pu)
        if not self._converges():
            dss.Text.Commands(self._commands)  # Or the next step would start from this one's voltages.
            return None

        node_v = np.zeros(len(LETTERS) * len(net.bus), complex)
        node_v[self._nodes] = as_phasors(dss.Circuit.AllBusVolts())[self._is_ours]
        terminal_v = np.abs(node_v[circuit.terminal_nodes] @ [1, -1]) * circuit.terminal_scale
        current_a = np.append(as_phasors(dss.PDElements.AllCurrents()), 0)[self._places].sum(axis=1)
        supplied_kw = -dss.Circuit.TotalPower()[0]
        for line in np.flatnonzero(net.line.is_source_impedance):
            dss.Lines.Name(f"l{line}")
            supplied_kw -= dss.CktElement.Losses()[0] / 1000
        loading = np.abs(current_a) / circuit.loadings.rating_a
        return terminal_v, loading, self._unbalance(node_v), supplied_kw - kva.real.sum()

    def _converges(self) -> bool:
        try:
            self._dss.Solution.Solve()
        except self._dss.DSSException:
            return False
        return bool(self._dss.Solution.Converged())

    def _unbalance(self, node_v: Complexes) -> Floats:
        bus = self._circuit.unbalance_bus
        phase_v = node_v.reshape(-1, len(LETTERS))[bus, 1:4]
        lower, higher = np.sort(np.abs([phase_v @ ROTATION, phase_v @ ROTATION.conj()]), axis=0)
        return np.where(bus == NO_BUS, 0, lower / higher)

    def _places_of_currents(self) -> np.ndarray:
        """[loadings, 3] where in OpenDSS's list of currents each is summed from, with -1 for nothing."""
        elements, loadings = self._dss.PDElements, self._circuit.loadings
        conductors = np.array(elements.AllNumConductors())
        sizes = conductors * elements.AllNumTerminals()
        names = [name.lower() for name in elements.AllNames()]
        first = dict(zip(names, zip(sizes.cumsum() - sizes, conductors, strict=True), strict=True))
        banks = list(map(windings_of, self._circuit.net.trafo.itertuples()))
        places = np.full((len(loadings), 3), -1)
        for row, (element, conductor) in enumerate(zip(loadings.element, loadings.conductor, strict=True)):
            if loadings.kind[row] == TRANSFORMER:
                bank = banks[element]
                # A three-phase transformer lists its primary's star point before its secondary.
                limb, end = divmod(conductor, 2 * len(bank.coils)) if bank else (0, conductor + 1)
                places[row, 0] = first[f"transformer.t{element}_{limb}"][0] + end
                if bank and end // 2 == bank.magnetised and f"reactor.t{element}_{limb}" in first:
                    places[row, 1] = first[f"reactor.t{element}_{limb}"][0] + end % 2
                # Half of a T model's magnetising branch is a delta of reactors inside the LV terminals.
                lv = f"reactor.t{element}_lv"
                if not bank and f"{lv}_1" in first:
                    phase = conductor - 3
                    places[row, 1:] = (
                        first[f"{lv}_{phase + 1}"][0],
                        first[f"{lv}_{(phase - 1) % 3 + 1}"][0] + 1,
                    )
            else:
                start, count = first[f"line.l{element}"]
                summed = np.arange(count) if conductor == SUM_OF_PHASES else np.array([conductor])
                places[row, : len(summed)] = start + summed
        return places
