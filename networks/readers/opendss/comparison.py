"""Checking an imported feeder against OpenDSS's own solution of the same files."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.arrays import Floats, Ints
from cosim.grid_state import OVER_VOLTAGE
from cosim.notices import Notice, Notices
from cosim.schedule import Schedule
from cosim.seeds import random_stream
from networks.feeder import Customer, Feeder
from networks.grid import FeederGrid
from networks.model.canonical import set_customers
from networks.powerflow.bounds import IMPORT_GAP
from networks.powerflow.opendss_context import empty_engine
from networks.powerflow.opendss_engine import as_phasors
from networks.powerflow.opendss_script import CONSTANT_POWER

_TEST_SWING_V = 15.0  # About the room between a usual no-load voltage and a limit.
_LARGEST_TEST_KW = 15.0
_EXACT_GAP_V = 0.01
_MIXED_STEPS = 27
_PROBE_KW = 0.01
_KVAR_PER_KW = 0.2
_SAFETY_FACTOR = 2.0  # The test loads may miss the one that shows the largest gap.


@dataclass(frozen=True)
class CheckedCircuit:
    """Commands that have passed the checks on a user's script, and that build its circuit again."""

    commands: str
    load_phases: dict[str, str]


def compare_with_opendss(circuit: object, feeder: Feeder, notices: Notices) -> None:
    """Say how far apart the two are under unbalanced load, at the file's own source voltage."""
    if not isinstance(circuit, CheckedCircuit):  # A saved net could hold any commands under this key.
        return
    feeder = _with_the_files_loads(feeder, circuit)
    grid, patterns = FeederGrid(feeder), _unbalanced_patterns(feeder)
    gap_v, swing_v = _compare(circuit, grid, patterns[:3])
    if gap_v.max() > _EXACT_GAP_V:
        # Where the model is not exact, its error depends on the load, and three steps can miss half of it.
        gap_v, swing_v = _compare(circuit, grid, patterns)
    if not np.isfinite(gap_v).all():
        text = (
            "The feeder as read could not be checked against OpenDSS, because a test load had no solution. "
            "Check that the files solve in OpenDSS before relying on any result."
        )
        notices.add(Notice("import-unchecked", "caution", text))
    elif gap_v.max() <= _EXACT_GAP_V:
        text = (
            "The feeder as read is within {within_v:g} V of OpenDSS's own solution, under an unbalanced test load "
            "that moves voltages by up to {swing_v:.0f} V."
        )
        within_v = np.ceil(1000 * gap_v.max()) / 1000
        notices.add(Notice("import-checked", "info", text, within_v=within_v, swing_v=swing_v))
    else:
        text = (
            "The feeder as read is up to {measured_v:.2f} V from OpenDSS's own solution (at {household}), under an "
            "unbalanced test load that moves voltages by up to {swing_v:.0f} V. Voltage limits are tightened by "
            "{gap_v:g} V, and loadings by the same share, so that nothing passes within that difference. The "
            "usual cause is a high-voltage network that is meshed or has equipment of its own."
        )
        values = {"measured_v": gap_v.max(), "gap_v": np.ceil(100 * _SAFETY_FACTOR * gap_v.max()) / 100}
        worst = feeder.customers[_home_of_terminal(feeder)[gap_v.argmax()]].name
        notices.add(Notice(IMPORT_GAP, "caution", text, household=worst, swing_v=swing_v, **values))


def _with_the_files_loads(feeder: Feeder, circuit: CheckedCircuit) -> Feeder:
    """One customer for each of the script's loads, however many it stands for."""
    loads = {each.shared_load or each.name: each for each in feeder.customers}
    customers = tuple(
        Customer(name, each.bus, circuit.load_phases[name], neutral=each.neutral)
        for name, each in loads.items()
        if name in circuit.load_phases
    )
    net = copy.copy(feeder.net)
    set_customers(net, customers)
    return Feeder(feeder.name, net, customers)


def _compare(circuit: CheckedCircuit, grid: FeederGrid, patterns: Floats) -> tuple[Floats, float]:
    """Each terminal's largest gap, NaN without a solution, and how far the load moved the voltages."""
    feeder, is_terminal = grid.feeder, np.array(grid.limits.kind) == OVER_VOLTAGE

    def solve(net_kw: Floats) -> Floats:
        return grid.check(Schedule.of_net_power(net_kw, _KVAR_PER_KW * net_kw)).values[:, is_terminal]

    probed_v = solve(_PROBE_KW * patterns) - solve(0 * patterns)
    volts_per_kw = np.abs(probed_v).max(axis=1, keepdims=True) / _PROBE_KW
    net_kw = patterns * _TEST_SWING_V / np.fmax(volts_per_kw, _TEST_SWING_V / _LARGEST_TEST_KW)
    ours_v = solve(net_kw)
    with empty_engine() as engine:
        engine.dss.Text.Commands(circuit.commands)
        theirs_v = _solve_in_opendss(engine.dss, feeder, net_kw)
    if theirs_v is None:
        theirs_v = np.full_like(ours_v, np.nan)
    # The phases of a three-phase customer are matched by rank, since a file may number them in any order.
    homes = _home_of_terminal(feeder)
    ours_v, theirs_v = (np.array([row[np.lexsort((row, homes))] for row in v]) for v in (ours_v, theirs_v))
    swing_v = np.abs(ours_v - grid.no_load_v).max()
    return np.abs(ours_v - theirs_v).max(axis=0), float(swing_v)


def _home_of_terminal(feeder: Feeder) -> Ints:
    return np.repeat(np.arange(len(feeder.customers)), [len(each.terminals) for each in feeder.customers])


def _unbalanced_patterns(feeder: Feeder) -> Floats:
    """[steps, homes] in the first three, each phase in turn imports and the next exports. The rest are mixed."""
    phase = np.array(["abc".index(customer.phase[0]) for customer in feeder.customers])
    turn = (phase - np.arange(3)[:, None]) % 3
    lowest, highest = np.array([0.5, -1.0, -0.5])[turn], np.array([1.0, -0.5, 1.0])[turn]
    random = random_stream(0, "OpenDSS comparison")
    return np.vstack([random.uniform(lowest, highest), random.uniform(-1, 1, (_MIXED_STEPS, len(phase)))])


def _solve_in_opendss(dss: Any, feeder: Feeder, net_kw: Floats) -> Floats | None:
    """[steps, terminals] phase-to-neutral voltages with constant-power loads; None without a solution."""
    steps_v = []
    dss.Text.Command(f"batchedit load..* {CONSTANT_POWER}")
    dss.Text.Command("set tolerance=1e-7 maxiterations=100")
    try:
        for step_kw in net_kw:
            for customer, kw in zip(feeder.customers, step_kw, strict=True):
                dss.Loads.Name(customer.name)
                dss.Loads.kW(kw)
                dss.Loads.kvar(_KVAR_PER_KW * kw)
            dss.Solution.Solve()
            if not dss.Solution.Converged():
                return None
            terminal_v: list[float] = []
            for customer in feeder.customers:
                dss.Loads.Name(customer.name)
                terminal_v.extend(_terminal_v(as_phasors(dss.CktElement.Voltages()), customer))
            steps_v.append(terminal_v)
    except dss.DSSException:
        return None
    return np.array(steps_v)


def _terminal_v(volts: np.ndarray, customer: Customer) -> Floats:
    if "-" not in customer.phase:
        return np.abs(volts[:-1] - volts[-1])
    is_split_phase = abs(np.angle(volts[0] / volts[1], deg=True)) > 165
    return np.abs(volts - np.roll(volts, 1))[: len(customer.terminals)] / (
        2 if is_split_phase else np.sqrt(3)
    )
