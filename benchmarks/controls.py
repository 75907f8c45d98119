"""Each control on the demo week, with perfect and naive forecasts, with and without real-time curtailment.

python benchmarks/controls.py
"""

from threadpoolctl import threadpool_limits

import studies
from networks.catalogue import CONTROLS
from studies.runs.case_run import CaseRun
from studies.simulation.cases import four_cases
from studies.simulation.scenario import prepare, study_feeder

WORLDS = {
    "perfect, watched": ("perfect", True, 0),
    "perfect, ahead only": ("perfect", False, 0),
    "yesterday, watched": ("yesterday", True, 0),
    "yesterday, ahead only": ("yesterday", False, 0),
    "the same, 3 V margin": ("yesterday", False, 3),
}


def main() -> None:
    demo = studies.load_study(studies.example_path())
    feeder = study_feeder(demo)
    print("Steps outside limits / kWh spilled / the community's cost, with trading\n")
    print("| control |", " | ".join(WORLDS), "|\n|" + "---|" * (len(WORLDS) + 1))
    for control in (None, *CONTROLS):
        cells = []
        for world in WORLDS.values():
            keys = dict(
                zip(("forecast.method", "control.real_time", "control.voltage_margin_v"), world, strict=True)
            )
            study = studies.load_study(demo, keys | {"control.method": control or "pro-rata"})
            case = four_cases(study.market.design(), study.control.operator())[3 if control else 2]
            run = CaseRun(prepare(study, feeder), case)
            run.advance(study.time.days, lambda _: None)
            steps, totals = run.log.verdict()["violation_steps"], run.accounts.totals()
            cells.append(f"{steps} / {totals['curtailed_kwh']:,.0f} / {totals['community_cost']:.0f}")
        print(f"| {f'`{control}`' if control else 'none'} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    with threadpool_limits(limits=1):
        main()
