"""Run each combination of a sweep as one task, and gather their summaries."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from os import PathLike
from typing import Any

from cosim.errors import InputError
from cosim.notices import notices_as_json
from cosim.protocols import Operator
from markets.settlement import Pricing
from markets.trading_day import Dispatch
from networks.feeder import Feeder
from studies.config.study import Study
from studies.config.study_file import OWN_FEEDER_FILE, StudySource
from studies.execution import Journal, Task, announce, check_workers, run_tasks
from studies.results.folder import check_results_folder
from studies.results.tables import flat_summary, library_versions
from studies.runs.runner import Progress, run_scenario
from studies.simulation.cases import four_cases
from studies.simulation.rules import OwnRules
from studies.simulation.scenario import prepare, study_feeder
from studies.sweeps.gathering import Gathered
from studies.sweeps.planning import Plan, plan_sweep
from studies.sweeps.results import RESULT_FILES, SweepResults
from studies.sweeps.values import FEEDER_KEY

_REPORT_BYTES, _BYTES_PER_COMBINATION = 6_000_000, 20_000
_CASE_S, _CASE_S_PER_METER, _BYTES_PER_METER = 0.15, 1e-5, 300
"""Rough costs of a case, and of each home and period in it."""
_USUAL_HOMES = 55


def sweep(
    study: StudySource | None,
    vary: Mapping[str, Iterable[Any]],
    overrides: Mapping[str, Any] | None = None,
    *,
    feeder: Any = None,
    constrained: bool = True,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    dispatch: Dispatch | None = None,
    pricing: Pricing | None = None,
    control: Operator | None = None,
) -> SweepResults:
    """Run a study for every combination of some of its keys. One that fails is a row with its reason.

    Parameters
    ----------
    study : path, dict, Study or None
        A study file, a dictionary shaped like one, or a `Study`.
    vary : dict
        Values by dotted key, such as ``{"seed": range(5)}``. ``feeder.source`` takes folders and globs too.
    overrides : dict, optional
        Values by dotted key that every combination shares.
    feeder : pandapower net, Feeder, path or str, optional
        In place of ``feeder.source``.
    constrained : bool
        False leaves out the two constrained cases, which saves most of the time.
    out : path, optional
        A folder to save the results in. With it, the same call resumes a sweep that was stopped.
    workers : int, optional
        How many processes to use; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, in place of `workers`.
    progress : callable, optional
        Called with a label, the number of combinations that have ended, and the number of all.
    dispatch, pricing, control : optional
        Your own, in place of those that the study names.

    Returns
    -------
    SweepResults
        Its `table` has a row for each combination and case.

    Raises
    ------
    InputError
        If an argument or a value is wrong, or an input that every combination needs cannot be read.

    Examples
    --------
    >>> study = {"feeder": {"source": "street-4"}, "time": {"days": 1}}
    >>> results = sweep(study, {"feeder.no_load_v": [240, 255]}, constrained=False, workers=1)
    >>> results.table.query("case == 'retail'")["within_limits"].tolist()
    [True, False]
    """
    own = OwnRules(dispatch, pricing, control)
    check_workers(workers, scheduler)
    journal = None if out is None else Journal.for_results(out)
    net = None if isinstance(feeder, str | PathLike) else feeder
    if feeder is not None:
        overrides = {**(overrides or {}), FEEDER_KEY: feeder if net is None else OWN_FEEDER_FILE}
    plan = plan_sweep({} if study is None else study, vary, overrides or {})
    _check_not_varied(own, plan.varied)
    first = plan.study(plan.by_feeder[0][0])
    own_feeder = None if net is None else study_feeder(first, net)

    if out is not None:
        check_results_folder(out, _REPORT_BYTES + _BYTES_PER_COMBINATION * plan.runnable, RESULT_FILES)
    announce(*_needs(plan, own_feeder, constrained), plan.runnable, workers, scheduler)

    gathered, input_errors = Gathered(plan.varied, dict(plan.conflicts)), []
    for outcome in run_tasks(
        _tasks(plan, net, constrained, own),
        total=plan.runnable,
        workers=workers,
        scheduler=scheduler,
        journal=journal,
        progress=progress and partial(progress, "combinations"),
    ):
        gathered.add(outcome)
        if outcome.is_bad_input:
            input_errors.append(str(outcome.error))
    if len(input_errors) == plan.runnable and len(set(input_errors)) == 1 and FEEDER_KEY not in plan.varied:
        # The fault is in the study, not in any one combination.
        problem, _, fix = input_errors[0].partition(" Fix: ")
        raise InputError(problem, fix=fix)

    results = SweepResults(
        first,
        plan.varied,
        gathered.table(),
        gathered.notices(),
        library_versions(),
        gathered.resumed,
        own_feeder,
    )
    if out is not None and journal is not None:
        results.save(out)
        # After a failure the rest stay saved, so that mending it costs only its own time.
        if len(gathered.errors) == len(plan.conflicts):
            journal.discard()
    return results


def summarise_combination(study: Study, feeder: Feeder, constrained: bool, own: OwnRules) -> dict[str, Any]:
    """What a worker does. Only the summary comes back, so memory does not grow with the days."""
    cases = four_cases(own.design(study), own.operator(study))
    wanted = tuple(case for case in cases if constrained or case.operator is None)
    scenario = prepare(study, feeder)
    scenario.notices.add(*own.notices(study))
    results = run_scenario(scenario, wanted)
    summaries = {name: flat_summary(case.summary) for name, case in results.cases.items()}
    return {"cases": summaries, **notices_as_json(results.notices)}


def _needs(plan: Plan, feeder: Feeder | None, constrained: bool) -> tuple[float, float]:
    """Processor seconds in all, and a task's megabytes, if every feeder is like the first."""
    try:
        homes = len((feeder or study_feeder(plan.study(plan.by_feeder[0][0]))).customers)
    except Exception:
        homes = _USUAL_HOMES  # Its combinations will give the reason.
    times = [plan.study(number).time for numbers in plan.by_feeder for number in numbers]
    meters = [homes * time.days * 24 * 60 / min(time.check_minutes, time.step_minutes) for time in times]
    cases = 4 if constrained else 2
    return cases * sum(_CASE_S + _CASE_S_PER_METER * count for count in meters), _BYTES_PER_METER * max(
        meters
    ) / 1e6


def _check_not_varied(own: OwnRules, varied: Iterable[str]) -> None:
    for role, key in (
        ("dispatch", "market.dispatch"),
        ("pricing", "market.pricing"),
        ("control", "control.method"),
    ):
        if getattr(own, role) is not None and key in varied:
            raise InputError(
                f"your own {role} would replace every value of {key}.",
                place=role,
                fix="leave out one of the two",
            )


def _tasks(plan: Plan, net: Any, constrained: bool, own: OwnRules) -> Iterator[Task]:
    for numbers in plan.by_feeder:
        feeder = None if net is None else study_feeder(plan.study(numbers[0]), net)
        for number in numbers:
            yield Task(summarise_combination, plan.study(number), (constrained, own), feeder, label=number)
