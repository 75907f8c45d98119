"""Processor time of a PV hosting study, against the same deployments scripted in OpenDSS.

Both judge every level of every sample on a real 55-home feeder: voltage on each period, and loading on each step's
mean. Both solve only the steps that a new home changes.
Our time includes drawing the profiles, each home's headroom and the tables; OpenDSS is handed its loads.
Run it with `python benchmarks/hosting.py [SAMPLES]`; it needs the public data (LVCOSIM_DATA).
"""

import os
import sys
import time
from pathlib import Path
from typing import Any

# OpenDSS then returns arrays, which is its faster way.
os.environ["OPENDSSDIRECT_PY_USE_NUMPY"] = "1"

import numpy as np
import opendssdirect

import studies
from cosim.arrays import Floats
from networks.feeder import Feeder
from networks.limits import LimitSettings
from networks.loading import load_feeder

DATA = Path(os.environ.get("LVCOSIM_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
MASTER = DATA / "enwl" / "network_1" / "Feeder_1" / "Master.dss"
NO_LOAD_V = 245.0
TARGET_RATIO = 20


class Scripted:
    """The feeder's own files in OpenDSS, with constant-power loads and our cable ratings."""

    def __init__(self, feeder: Feeder) -> None:
        opendssdirect.Basic.AllowChangeDir(False)
        self.dss = dss = opendssdirect.NewContext()
        dss.Text.Command(f'redirect "{MASTER.resolve()}"')
        hertz = dss.Solution.Frequency()
        dss.Text.Command(f"edit vsource.source frequency={hertz} basefreq={hertz}")
        dss.Text.Command("batchedit load..* model=1 vminpu=0.5 vmaxpu=2 kw=0 kvar=0")
        dss.Text.Command("set mode=snapshot tolerance=1e-6")
        dss.Solution.Solve()
        self.names = [customer.name for customer in feeder.customers]
        nodes = list(dss.Circuit.AllNodeNames())
        self.home_nodes = [nodes.index(self._node_of(name)) for name in self.names]
        dss.Vsources.First()
        dss.Vsources.PU(dss.Vsources.PU() * NO_LOAD_V / dss.Circuit.AllBusVMag()[self.home_nodes[0]])
        line = feeder.net.line
        rating_a = dict(zip("line." + line.name.str.lower(), 1000 * line.max_i_ka, strict=True))
        self.rating_a = np.array([rating_a.get(name.lower(), np.inf) for name in dss.PDElements.AllNames()])
        dss.Transformers.First()
        dss.Transformers.Wdg(2)
        self.transformer_a = dss.Transformers.kVA() / (np.sqrt(3) * dss.Transformers.kV())

    def _node_of(self, load: str) -> str:
        self.dss.Loads.Name(load)
        return f"{self.dss.CktElement.BusNames()[0].split('.')[0]}.{self.dss.CktElement.NodeOrder()[0]}"

    def passes(self, net_kw: Floats, net_kvar: Floats, limits: LimitSettings) -> bool:
        """Of one step, from its periods."""
        dss, holds = self.dss, True
        for kw, kvar in zip(net_kw, net_kvar, strict=True):
            holds &= self._solve(kw, kvar)
            volts = dss.Circuit.AllBusVMag()[self.home_nodes]
            holds &= limits.min_v <= volts.min() <= volts.max() <= limits.max_v
        holds &= self._solve(net_kw.mean(axis=0), net_kvar.mean(axis=0))
        cable_loading = (dss.PDElements.AllMaxCurrents() / self.rating_a).max()
        dss.Transformers.First()
        transformer_loading = dss.CktElement.CurrentsMagAng()[8:14:2].max() / self.transformer_a
        return bool(
            holds
            and cable_loading <= limits.cable_loading
            and transformer_loading <= limits.transformer_loading
        )

    def _solve(self, net_kw: Floats, net_kvar: Floats) -> bool:
        dss = self.dss
        for name, kw, kvar in zip(self.names, net_kw.tolist(), net_kvar.tolist(), strict=True):
            dss.Loads.Name(name)
            dss.Loads.kW(kw)
            dss.Loads.kvar(kvar)
        dss.Solution.Solve()
        return dss.Solution.Converged()


def scripted_verdicts(results: Any, scripted: Scripted, sample: int) -> tuple[list[bool], float]:
    """Each level's verdict, and the seconds that they took."""
    homes, steps = len(scripted.names), len(results.study.time.timeline())
    bare, full = (results.loads(sample, level) for level in (0, homes))
    net_kw, net_kvar, full_kw = (
        column.to_numpy().reshape(steps, -1, homes).copy()
        for column in (bare.net_kw, bare.net_kvar, full.net_kw)
    )
    order = results.deployments.query("sample == @sample").household.map(scripted.names.index)
    limits, start = results.study.limits, time.process_time()
    passes = np.array([scripted.passes(kw, kvar, limits) for kw, kvar in zip(net_kw, net_kvar, strict=True)])
    verdicts = [bool(passes.all())]
    for home in order:
        for step in np.flatnonzero((net_kw[..., home] != full_kw[..., home]).any(axis=1)):
            net_kw[step, :, home] = full_kw[step, :, home]
            passes[step] = scripted.passes(net_kw[step], net_kvar[step], limits)
        verdicts.append(bool(passes.all()))
    return verdicts, time.process_time() - start


def main(samples: int) -> None:
    feeder = load_feeder(MASTER, no_load_v=NO_LOAD_V)
    options: dict[str, Any] = {"feeder": feeder, "cases": ["retail"], "workers": 1}
    # The first call finds the stress day and pays for the imports.
    study = studies.hosting(samples=1, **options).study
    start = time.process_time()
    results = studies.hosting(study, samples=samples, **options)
    seconds = time.process_time() - start

    scripted = Scripted(feeder)
    theirs = [scripted_verdicts(results, scripted, sample) for sample in range(1, samples + 1)]
    peer_seconds, ours = sum(taken for _, taken in theirs), results.samples.passed.to_numpy()
    differing = int((np.concatenate([verdicts for verdicts, _ in theirs]) != ours).sum())
    print(f"{samples} samples, {len(ours):,} levels, {(~ours).sum():,} failing; {differing} verdicts differ")
    print(
        f"lvcosim {seconds:.2f} s, OpenDSS {peer_seconds:.1f} s: {peer_seconds / seconds:.0f} times as fast "
        f"(target {TARGET_RATIO})"
    )
    sys.exit(differing > 0 or peer_seconds < TARGET_RATIO * seconds)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
