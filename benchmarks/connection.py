"""How far `connect`'s limit moves between seeds, how long it takes, and whether it holds in OpenDSS.

The applicant is a far home of the IEEE European LV feeder, and asks for more PV than fits. None of its neighbours has
PV, or a known fifth, or any fifth, the hardest street to sample. The first seed's limit is then replayed
from the feeder's own OpenDSS files on fresh samples, in the periods of each that come nearest to a voltage limit.
Run it with `python benchmarks/connection.py [none|known|any] [SEEDS] [WORKERS]`.
It needs the public data (LVCOSIM_DATA).
"""

import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import opendssdirect

import studies
from cosim.schedule import Schedule
from studies.connection.sample_tasks import Streets

DATA = Path(os.environ.get("LVCOSIM_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
MASTER = DATA / "ieee-european-lv" / "opendss" / "Master.dss"
APPLICANT, PV_KW, NO_LOAD_V = "LOAD53", 15.0, 242.0
FRESH_SAMPLES, FIRST_FRESH, PERIODS_REPLAYED = 400, 1_000_000, 2
MOST_SPREAD, MORE, TARGET_S = 0.1, 1.15, 20


class Scripted:
    """The feeder's own files in OpenDSS, with constant-power loads."""

    def __init__(self, names: list[str]) -> None:
        opendssdirect.Basic.AllowChangeDir(False)
        self.dss, self.names = opendssdirect.NewContext(), names
        self.dss.Text.Command(f'redirect "{MASTER.resolve()}"')
        self.dss.Text.Command("batchedit load..* model=1 vminpu=0.5 vmaxpu=2")
        self.dss.Text.Command("set mode=snapshot tolerance=1e-7")
        idle_v = self.max_v(np.zeros(len(names)), np.zeros(len(names)))
        self.dss.Vsources.First()
        self.dss.Vsources.PU(self.dss.Vsources.PU() * NO_LOAD_V / idle_v)

    def max_v(self, net_kw: Any, net_kvar: Any) -> float:
        dss, volts = self.dss, []
        for name, kw, kvar in zip(self.names, net_kw.tolist(), net_kvar.tolist(), strict=True):
            dss.Loads.Name(name)
            dss.Loads.kW(kw)
            dss.Loads.kvar(kvar)
        dss.Solution.Solve()
        for name in self.names:
            dss.Loads.Name(name)
            volts.append(dss.CktElement.VoltagesMagAng()[0])
        return max(volts) if dss.Solution.Converged() else np.inf


def shares_holding(results: studies.ConnectionResults, limits_kw: list[float]) -> list[float]:
    """Of plain samples that it did not see, on both stress days, with the meter at each limit in all daylight."""
    # Another seed would change the weather, and these would no longer be its stress days.
    study = results.study
    scripted = Scripted([customer.name for customer in results.feeder.customers])
    holds = np.ones((FRESH_SAMPLES, len(limits_kw)), bool)
    for season in results.seasons:
        streets = Streets(study, results.feeder, season, APPLICANT)
        for number in range(FRESH_SAMPLES):
            street, (schedule,) = streets.draw(FIRST_FRESH + number)
            is_light = next(streets.days(street, [schedule])).is_light.repeat(street.timeline.periods)
            for place, limit_kw in enumerate(limits_kw):
                net_kw = schedule.net_kw.copy()
                net_kw[is_light, streets.column] = -limit_kw
                max_v = street.grid.check(Schedule.of_net_power(net_kw, schedule.net_kvar)).max_v
                for period in max_v.argsort()[-PERIODS_REPLAYED:]:
                    if max_v[period] > study.limits.max_v - 1:
                        theirs_v = scripted.max_v(net_kw[period], schedule.net_kvar[period])
                        holds[number, place] &= theirs_v <= study.limits.max_v
    return holds.mean(axis=0).tolist()


def main(owners: str = "none", seeds: str = "6", workers: str = "2") -> None:
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "homes.csv")
        table.write_text("household,pv_kw\n" + "".join(f"LOAD{n},3.68\n" for n in range(5, 56, 5)))
        households = {"none": {}, "known": {"table": str(table)}, "any": {"pv": {"share": 0.2}}}[owners]
        study = {"feeder": {"source": "ieee-european-lv", "no_load_v": NO_LOAD_V}, "households": households}
        found = []
        for seed in range(1, int(seeds) + 1):
            wall_s, processor_s = time.perf_counter(), sum(os.times()[:4])
            results = studies.connect(
                study, {"seed": seed}, household=APPLICANT, pv_kw=PV_KW, workers=int(workers)
            )
            print(
                f"seed {seed}: {results.export_limit_kw} kW from {len(results.present_samples)} samples in "
                f"{time.perf_counter() - wall_s:.0f} s (aim {TARGET_S}), {sum(os.times()[:4]) - processor_s:.0f} s "
                "of processor time",
                flush=True,
            )
            found.append(results)
        limits_kw = np.array([results.export_limit_kw for results in found], float)
        at_limit, above = shares_holding(found[0], [limits_kw[0], MORE * limits_kw[0]])
    spread = np.ptp(limits_kw) / limits_kw.mean()
    print(f"The limits span {spread:.1%} of their mean (target under {MOST_SPREAD:.0%}).")
    print(
        f"In OpenDSS the first holds in {at_limit:.1%} of {FRESH_SAMPLES} fresh samples, and 15 % more in {above:.1%}."
    )
    sys.exit(not (spread < MOST_SPREAD and above < found[0].confidence <= at_limit))


if __name__ == "__main__":
    main(*sys.argv[1:])
