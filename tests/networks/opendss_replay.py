"""Solving a schedule in OpenDSS straight from a feeder's own files, with none of our reading or solving."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import opendssdirect

MID_BAND_V = (216.2 + 253.0) / 2


@dataclass(frozen=True, eq=False)
class Replay:
    phase_voltage_v: np.ndarray
    """[steps, homes, 3] phase to neutral, by node number; NaN on phases that a home does not use.
    Between phases it is the phase-to-neutral equivalent."""
    cables: tuple[str, ...]
    """The low-voltage lines, in lower case, as OpenDSS names them."""
    cable_current_a: np.ndarray
    """[steps, cables] in the most loaded phase."""
    transformer_loading: np.ndarray
    """[steps] the most loaded secondary phase, as a share of its rated current."""
    neutral_current_a: np.ndarray
    """[steps, cables] in the neutral conductor, or the sum of the phases where there is none."""

    @property
    def min_v(self):
        return np.nanmin(self.phase_voltage_v, axis=(1, 2))

    @property
    def max_v(self):
        return np.nanmax(self.phase_voltage_v, axis=(1, 2))

    @property
    def voltage_v(self):
        """[steps, homes] for a three-phase customer, the phase nearest a UK limit."""
        worst = np.nanargmax(np.abs(self.phase_voltage_v - MID_BAND_V), axis=2)
        return np.take_along_axis(self.phase_voltage_v, worst[..., None], axis=2)[..., 0]

    def cable_loading(self, feeder):
        """[steps] the worst current as a share of the rating that the feeder gives the same cable."""
        return self._worst_share(feeder, self.cable_current_a)

    def neutral_loading(self, feeder):
        return self._worst_share(feeder, self.neutral_current_a)

    def _worst_share(self, feeder, current_a):
        line = feeder.net.line
        names = line.name.astype(str).str.lower()
        rating_a = dict(zip(names, 1000 * line.max_i_ka * line.df * line.parallel, strict=True))
        carries = self.cable_current_a.max(axis=0) > 0.01  # An open line is no part of the feeder.
        ratings = [rating_a[name] if live else 1.0 for name, live in zip(self.cables, carries, strict=True)]
        return (current_a * carries / ratings).max(axis=1)


@cache
def _engine():
    opendssdirect.Basic.AllowChangeDir(False)
    return opendssdirect.NewContext()


def replay(master: Path, names, net_kw, net_kvar=None, no_load_v=None) -> Replay:
    """Solve each row of `net_kw` [steps, homes] with constant-power loads. Loads not named draw nothing,
    and the file's generators are off. A neutral is any conductor on node 0, or on node 4 or above.

    OpenDSS runs `master` unguarded, so give only trusted files.
    """
    dss = _engine()
    dss.Text.Command("clear")
    dss.Text.Command("set defaultbasefrequency=60")
    dss.Text.Command(f'redirect "{Path(master).resolve()}"')
    hertz = dss.Solution.Frequency()
    dss.Text.Command(f"batchedit vsource..* frequency={hertz} basefreq={hertz}")
    for kind in ("generator", "pvsystem", "storage"):
        dss.Text.Command(f"batchedit {kind}..* enabled=no")
    dss.Text.Command("batchedit load..* model=1 vminpu=0.001 vlowpu=0.0001 vmaxpu=100 kw=0 kvar=0")
    dss.Text.Command("set mode=snapshot loadmult=1 tolerance=1e-9 maxiterations=200")
    if no_load_v is not None:
        _solve(dss)
        dss.Vsources.First()
        dss.Vsources.PU(dss.Vsources.PU() * no_load_v / np.nanmean(_home_voltage_v(dss, names[0])))

    net_kw = np.asarray(net_kw, dtype=float)
    net_kvar = np.zeros_like(net_kw) if net_kvar is None else np.asarray(net_kvar, dtype=float)
    voltages, currents, loadings = [], [], []
    for step_kw, step_kvar in zip(net_kw, net_kvar, strict=True):
        for name, kw, kvar in zip(names, step_kw, step_kvar, strict=True):
            dss.Loads.Name(name)
            dss.Loads.kW(kw)
            dss.Loads.kvar(kvar)
        _solve(dss)
        voltages.append([_home_voltage_v(dss, name) for name in names])
        currents.append(as_phasors(dss.PDElements.AllCurrents()))
        loadings.append(max((_transformer_loading(dss) for _ in dss.Transformers), default=0.0))
    cables, phase_a, neutral_a = _cable_currents(dss, np.array(currents))
    return Replay(np.array(voltages), cables, phase_a, np.array(loadings), neutral_a)


def as_phasors(values):
    return np.array(values, float).view(complex)


def _cable_currents(dss, currents):
    """From [steps, conductors] at both ends of every element."""
    elements = dss.PDElements
    counts = np.array(elements.AllNumConductors())
    sizes = counts * elements.AllNumTerminals()
    cables, phase_a, neutral_a = [], [], []
    for name, first, count in zip(elements.AllNames(), sizes.cumsum() - sizes, counts, strict=True):
        if name.lower().startswith("line."):
            dss.Lines.Name(name[5:])
            if not dss.CktElement.Enabled() or dss.CktElement.VoltagesMagAng()[0] > 1000:
                continue
            is_phase = np.array([1 <= node <= 3 for node in dss.CktElement.NodeOrder()[:count]])
            # The mean of the two ends leaves the charging current out.
            amps = (currents[:, first : first + count] - currents[:, first + count : first + 2 * count]) / 2
            returning = amps.sum(axis=1, keepdims=True) if is_phase.all() else amps[:, ~is_phase]
            cables.append(name[5:].lower())
            phase_a.append(np.abs(amps[:, is_phase]).max(axis=1, initial=0))
            neutral_a.append(np.abs(returning).max(axis=1))
    return tuple(cables), np.array(phase_a).T, np.array(neutral_a).T


def _solve(dss):
    dss.Solution.Solve()
    assert dss.Solution.Converged(), "OpenDSS found no solution"


def _home_voltage_v(dss, name):
    dss.Loads.Name(name)
    volts, nodes = as_phasors(dss.CktElement.Voltages()), np.array(dss.CktElement.NodeOrder())
    by_phase = np.full(3, np.nan)
    if 1 <= nodes[-1] <= 3:
        is_split_phase = abs(np.angle(volts[0] / volts[1], deg=True)) > 165
        by_phase[nodes - 1] = np.abs(volts - np.roll(volts, -1)) / (2 if is_split_phase else np.sqrt(3))
    else:
        by_phase[nodes[:-1] - 1] = np.abs(volts[:-1] - volts[-1])
    return by_phase


def _transformer_loading(dss):
    """The coils of the secondaries share the primary's rating."""
    api, phases, windings = dss.Transformers, dss.CktElement.NumPhases(), []
    currents = np.abs(as_phasors(dss.CktElement.Currents())).reshape(api.NumWindings(), -1)
    for number, amps in enumerate(currents, start=1):
        api.Wdg(number)
        windings.append((api.kV(), api.kVA(), amps[:phases].max()))
    *secondaries, (_, kva, _) = sorted(windings)
    coil_kva = kva / phases / len(secondaries)
    return max(amps * kv / (np.sqrt(3) if phases > 1 else 1) / coil_kva for kv, _, amps in secondaries)
