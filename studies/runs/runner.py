"""Run a study's four cases and compare them."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from cosim.errors import InputError
from cosim.garbage import seldom_collecting
from cosim.protocols import Operator
from markets.settlement import Pricing
from markets.trading_day import Dispatch
from studies.config.study_file import StudySource
from studies.execution import check_workers
from studies.execution.executors import local_workers
from studies.results.folder import check_results_folder
from studies.results.tables import CaseResults, files_of_a_run, saved_tables
from studies.runs.case_run import CaseRun
from studies.runs.gathering import gather, with_optima
from studies.runs.needs import Needs
from studies.runs.on_disk import Progress, run_on_disk, work_folder
from studies.runs.results import Results
from studies.simulation.cases import Case, four_cases
from studies.simulation.rules import OwnRules
from studies.simulation.scenario import Scenario, prepare, study_and_feeder, study_feeder


def run(
    study: StudySource | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    feeder: Any = None,
    dispatch: Dispatch | None = None,
    pricing: Pricing | None = None,
    control: Operator | None = None,
    constrained: bool = True,
    progress: Progress | None = None,
    workers: int | None = 1,
    out: str | PathLike[str] | None = None,
) -> Results:
    """Run the retail and trading cases, each with and without the network's limits.

    Parameters
    ----------
    study : path, dict or Study, optional
        A study file, or a dictionary shaped like one. By default, every key has its default.
    overrides : dict, optional
        Values by dotted key, such as ``{"time.days": 1}``.
    feeder : pandapower net, Feeder, path or built-in name, optional
        Takes the place of `feeder.source`. It is never changed.
    dispatch, pricing, control : Dispatch, Pricing and Operator, optional
        Your own, in place of those that the study names.
    constrained : bool, default True
        False leaves out the two constrained cases, which saves most of the time.
    progress : callable, optional
        Called with a case's name, its days done and its days in all.
    workers : int or None, default 1
        How many processes share the cases. None takes one for each core, if the run is long enough to gain.
    out : path, optional
        Save the results here. Their tables then stay on disk until asked for, and a stopped run resumes.

    Returns
    -------
    Results
        The same for any number of workers.

    Raises
    ------
    InputError
        Before any long work, for bad input or a run that cannot fit in memory or on the disk.
    SolverError
        If an optimisation ends without an answer.

    Examples
    --------
    >>> results = run({"time": {"days": 1}, "feeder": {"source": "street-4", "no_load_v": 240}})
    >>> results["trading"].summary["within_limits"]
    True
    """
    own, tell = OwnRules(dispatch, pricing, control), progress or (lambda *_: None)
    check_workers(workers, None)
    settings, own_feeder = study_and_feeder(study, overrides, feeder)
    cases = four_cases(own.design(settings), own.operator(settings))
    cases = tuple(case for case in cases if constrained or case.operator is None)
    # These matrices are too small to gain from threads, and one thread gives the same sums everywhere.
    with threadpool_limits(limits=1), seldom_collecting():
        try:
            loaded = own_feeder or study_feeder(settings)
            needs = Needs.of(settings, len(loaded.customers), len(cases))
            workers = needs.workers(workers, local_workers(workers, len(cases)))
            if out is not None:
                check_results_folder(
                    out, int(needs.disk_bytes), files_of_a_run([case.name for case in cases])
                )
            needs.check(workers, holds_tables=out is None)
            scenario = prepare(settings, loaded)
        except InputError as error:
            error.file = error.file or (study if isinstance(study, str | PathLike) else None)
            raise
        scenario.notices.add(*own.notices(settings))
        if out is None and workers == 1:
            return replace(run_scenario(scenario, cases, progress), own_feeder=own_feeder)
        with work_folder(out, settings, loaded, own) as folder:
            results = replace(
                run_on_disk(scenario, loaded, cases, folder, workers, tell), own_feeder=own_feeder
            )
            if out is not None:
                results.save(out)
            kept = {
                name: CaseResults(
                    case.summary,
                    dict(case.tables)
                    if out is None
                    else saved_tables(Path(out) / name, settings.time.timezone),
                )
                for name, case in results.cases.items()
            }
    return replace(results, cases=kept)


def run_scenario(
    scenario: Scenario, cases: tuple[Case, ...], progress: Progress | None = None, *, cross_check: bool = True
) -> Results:
    """In this process, and in memory. Without `cross_check`, no second engine confirms the power flow."""
    runs, days = (
        [CaseRun(scenario, case) for case in with_optima(scenario, cases)],
        len(scenario.timeline.days),
    )

    def finish(run: CaseRun) -> dict[str, Any]:
        def tell(done: int) -> None:
            if progress:
                progress(run.case.name, done, days)

        tell(0)
        return run.advance(days, tell)

    return gather(scenario, runs, list(map(finish, runs)), cross_check)
