"""Run each combination of a sweep as one task, and gather their summaries."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from os import PathLike
from typing import Any

from cosim.errors import InputError
from networks.feeder import Feeder
from studies.config.study import Study
from studies.config.study_file import OWN_FEEDER_FILE, StudySource
from studies.execution import Journal, Task, check_workers, run_tasks
from studies.results.tables import flat_summary, library_versions
from studies.runs.runner import Progress, run_scenario
from studies.simulation.cases import four_cases
from studies.simulation.scenario import prepare, study_feeder
from studies.sweeps.gathering import Gathered
from studies.sweeps.planning import Plan, plan_sweep
from studies.sweeps.results import SweepResults
from studies.sweeps.values import FEEDER_KEY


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
) -> SweepResults:
    """Run a study for every combination of some of its keys. One that fails is a row with its reason.

    Args:
        study: a study file, a dictionary shaped like one, or a `Study`.
        vary: values by dotted key, such as `{"seed": range(5)}`. `feeder.source` takes folders and globs too.
        overrides: values by dotted key that every combination shares.
        feeder: a pandapower net, a `Feeder`, a path or a built-in name, in place of `feeder.source`.
        constrained: False leaves out the two constrained cases, which saves most of the time.
        out: a folder to save the results in. With it, the same call resumes a sweep that was stopped.
        workers: how many processes to use; by default one for each core.
        scheduler: the address of a Dask scheduler, in place of `workers`.
        progress: called as each combination ends.
    """
    check_workers(workers, scheduler)
    journal = None if out is None else Journal.for_results(out)
    net = None if isinstance(feeder, str | PathLike) else feeder
    if feeder is not None:
        overrides = {**(overrides or {}), FEEDER_KEY: feeder if net is None else OWN_FEEDER_FILE}
    plan = plan_sweep({} if study is None else study, vary, overrides or {})
    first = plan.study(plan.by_feeder[0][0])
    own_feeder = None if net is None else study_feeder(first, net)

    gathered, input_errors = Gathered(plan.varied, dict(plan.conflicts)), []
    for outcome in run_tasks(
        _tasks(plan, net, constrained),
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


def summarise_combination(study: Study, feeder: Feeder, constrained: bool) -> dict[str, Any]:
    """What a worker does. Only the summary comes back, so memory does not grow with the days."""
    cases = four_cases(study.market.design(), study.control.operator())
    wanted = tuple(case for case in cases if constrained or case.operator is None)
    results = run_scenario(prepare(study, feeder), wanted)
    summaries = {name: flat_summary(case.summary) for name, case in results.cases.items()}
    return {"cases": summaries, "notices": results.notices}


def _tasks(plan: Plan, net: Any, constrained: bool) -> Iterator[Task]:
    for numbers in plan.by_feeder:
        feeder = None if net is None else study_feeder(plan.study(numbers[0]), net)
        for number in numbers:
            yield Task(summarise_combination, plan.study(number), (constrained,), feeder, label=number)
