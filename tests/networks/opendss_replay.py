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
    """[steps, homes, 3] phase to neutral, by node number; NaN on phases that a home does not use."""
    cables: tuple[str, ...]
    """In lower case, as OpenDSS names them."""
    cable_current_a: np.ndarray
    """[steps, cables] in the most loaded conductor."""
    transformer_loading: np.ndarray
    """[steps] the most loaded secondary phase, as a share of its rated current."""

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
        line = feeder.net.line
        names = line.name.astype(str).str.lower()
        rating_a = dict(zip(names, 1000 * line.max_i_ka * line.df * line.parallel, strict=True))
        carries = self.cable_current_a.max(axis=0) > 0.01  # An open line is no part of the feeder.
        ratings = [rating_a[name] if live else 1.0 for name, live in zip(self.cables, carries, strict=True)]
        return (self.cable_current_a * carries / ratings).max(axis=1)


@cache
def _engine():
    opendssdirect.Basic.AllowChangeDir(False)
    return opendssdirect.NewContext()


def replay(master: Path, names, net_kw, net_kvar=None, no_load_v=None) -> Replay:
    """Solve each row of `net_kw` [steps, homes] with constant-power loads. Loads not named draw nothing.

    OpenDSS runs `master` unguarded, so give only trusted files.
    """
    dss = _engine()
    dss.Text.Command("clear")
    dss.Text.Command("set defaultbasefrequency=60")
    dss.Text.Command(f'redirect "{Path(master).resolve()}"')
    hertz = dss.Solution.Frequency()
    dss.Text.Command(f"edit vsource.source frequency={hertz} basefreq={hertz}")
    dss.Text.Command("batchedit load..* model=1 vminpu=0.001 vlowpu=0.0001 vmaxpu=100 kw=0 kvar=0")
    dss.Text.Command("set mode=snapshot loadmult=1 tolerance=1e-9 maxiterations=200")
    if no_load_v is not None:
        _solve(dss)
        dss.Vsources.First()
        dss.Vsources.PU(dss.Vsources.PU() * no_load_v / np.nanmean(_home_voltage_v(dss, names[0])))

    net_kw = np.asarray(net_kw, dtype=float)
    net_kvar = np.zeros_like(net_kw) if net_kvar is None else np.asarray(net_kvar, dtype=float)
    branches = [name.lower() for name in dss.PDElements.AllNames()]
    is_cable = np.array([name.startswith("line.") for name in branches])
    voltages, currents, loadings = [], [], []
    for step_kw, step_kvar in zip(net_kw, net_kvar, strict=True):
        for name, kw, kvar in zip(names, step_kw, step_kvar, strict=True):
            dss.Loads.Name(name)
            dss.Loads.kW(kw)
            dss.Loads.kvar(kvar)
        _solve(dss)
        voltages.append([_home_voltage_v(dss, name) for name in names])
        currents.append(np.array(dss.PDElements.AllMaxCurrents())[is_cable])
        loadings.append(max((_transformer_loading(dss) for _ in dss.Transformers), default=0.0))
    cables = tuple(name.removeprefix("line.") for name in branches if name.startswith("line."))
    return Replay(np.array(voltages), cables, np.array(currents), np.array(loadings))


def _solve(dss):
    dss.Solution.Solve()
    assert dss.Solution.Converged(), "OpenDSS found no solution"


def _home_voltage_v(dss, name):
    dss.Loads.Name(name)
    volts = np.array(dss.CktElement.Voltages()).view(complex)
    by_phase = np.full(3, np.nan)
    by_phase[np.array(dss.CktElement.NodeOrder()[:-1]) - 1] = np.abs(volts[:-1] - volts[-1])
    return by_phase


def _transformer_loading(dss):
    dss.Transformers.Wdg(2)
    rated_a = dss.Transformers.kVA() / (np.sqrt(3) * dss.Transformers.kV())
    return np.abs(np.array(dss.CktElement.Currents()).view(complex)[4:7]).max() / rated_a
