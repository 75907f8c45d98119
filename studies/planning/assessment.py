"""Read a plan's input, and share its markets out as tasks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from os import PathLike
from typing import Any

from cosim.errors import InputError, LvcosimError
from cosim.notices import Notice
from cosim.protocols import Operator
from markets.settlement import Pricing
from markets.trading_day import Dispatch
from studies.capacity.fleet_loading import Loaded, Sources, load_each, study_and_sources
from studies.config.study import Study
from studies.config.study_file import StudySource
from studies.execution import Journal, Task, check_workers, failure_reason, run_tasks
from studies.planning.gathering import Gathered
from studies.planning.inputs.catalogue import read_catalogue
from studies.planning.inputs.costs import read_costs
from studies.planning.inputs.sources import TableSource
from studies.planning.inputs.uptake import read_uptake
from studies.planning.judging.seasons import stress_days, typical_days
from studies.planning.market_task import plan_market
from studies.planning.question import DEFAULT_SAMPLES, Question
from studies.planning.results import PlanResults
from studies.planning.tables import COLUMNS
from studies.planning.works.menu import Menu
from studies.results.folder import check_results_folder
from studies.runs.runner import Progress
from studies.simulation.cases import CASES, CONSTRAINED
from studies.simulation.home_places import with_table_phases
from studies.simulation.rules import OwnRules
from studies.simulation.scenario import Scenario, prepare


def plan(
    study: StudySource | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    uptake: TableSource,
    costs: TableSource | None = None,
    catalogue: TableSource | None = None,
    samples: int | None = None,
    feeder: Any = None,
    feeders: Sources | None = None,
    cases: Sequence[str] = CASES,
    confidence: float = 0.95,
    tolerance: float = 0.05,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    dispatch: Dispatch | None = None,
    pricing: Pricing | None = None,
    control: Operator | None = None,
) -> PlanResults:
    """Find when a feeder first fails as homes take up new devices, and the cheapest works to the last year.

    Parameters
    ----------
    study : path, dict or Study, optional
        A study file, a dictionary shaped like one, or a `Study`.
    overrides : dict, optional
        Values by dotted key, such as ``{"households.pv.kw": 5}``.
    uptake : path or DataFrame
        `year` and any of `pv`, `battery`, `ev` and `heat_pump`, as shares of homes; perhaps `scenario`.
    costs, catalogue : path or DataFrame, optional
        Tables like those that ``lvcosim template`` writes, which are the defaults.
    samples : int, optional
        How many streets the search starts with, and how many fresh ones confirm its works; by default 20.
    feeder : pandapower net, Feeder, path or str, optional
        In place of ``feeder.source``.
    feeders : path or list of paths, optional
        Folders, globs, files or built-in names of many feeders, to rank.
    cases : sequence of str
        Which of the four cases to plan for.
    confidence : float
        The share of the fresh samples, from 0.5 to 1, in which the works must hold in each year checked.
    tolerance : float
        The share of a stress day's PV output or car energy, from 0 to 1, that a constrained case may lose.
    out : path, optional
        A folder to save the results in. With it, the same call resumes a plan that was stopped.
    workers : int, optional
        How many processes to use; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, in place of `workers`.
    progress : callable, optional
        Called with a label, the number of tasks that have ended, and the number of all.
    dispatch, pricing, control : optional
        Your own, in place of those that the study names.

    Returns
    -------
    PlanResults
        The answer in sentences, and its tables.

    Raises
    ------
    InputError
        If an argument or a table is wrong. In a fleet, a bad feeder is a row of `failures`.
    LvcosimError
        If nothing could be planned.

    Examples
    --------
    >>> import pandas as pd
    >>> study = {"feeder": {"source": "street-4", "no_load_v": 252.5}}
    >>> uptake = pd.DataFrame({"year": [2030, 2031], "pv": [0, 1]})
    >>> results = plan(study, uptake=uptake, cases=["retail"], samples=2, workers=1)
    >>> results.works[["year", "remedy", "before", "after"]].to_numpy().tolist()
    [[2031, 'tap', '0', '1']]
    """
    own, gathered = OwnRules(dispatch, pricing, control), Gathered()
    wanted = tuple(map(str, cases if isinstance(cases, Iterable) and not isinstance(cases, str) else [cases]))
    check_workers(workers, scheduler)
    journal = None if out is None else Journal.for_results(out)
    settings, sources = study_and_sources(study, overrides, feeder, feeders)
    is_fleet, notices = len(sources) > 1, gathered.notices
    question = Question(
        read_costs(costs, settings.tariff.currency, notices),
        read_catalogue(catalogue, notices),
        tuple(dict.fromkeys(wanted)),
        DEFAULT_SAMPLES if samples is None else samples,
        confidence,
        tolerance,
    )
    try:
        question = replace(question, typical_days=typical_days(settings))
        loaded = load_each(settings, sources, gathered.add_unread_feeder)
        first, street = _first_usable(loaded, question, gathered, is_fleet)
    except InputError as error:
        error.file = error.file or (study if isinstance(study, str | PathLike) else None)
        raise
    pathways = read_uptake(
        uptake, None if is_fleet else sum(home.is_home for home in street.equipment), notices
    )
    question = replace(question, stress_days=stress_days(settings, pathways))
    if out is not None:
        check_results_folder(out, will_write=["plan.json", *(f"{name}.csv" for name in COLUMNS)])
    notices.add(*_own_notices(settings), *own.notices(settings))

    # Trading takes longer, so it starts first.
    markets = sorted({case.removesuffix(CONSTRAINED) for case in question.cases}, reverse=True)
    tasks = (
        Task(
            plan_market,
            each.study,
            (question, pathway, market, own),
            each.feeder,
            (each.name, pathway.scenario, market),
        )
        for each in chain([first], loaded)
        for pathway in pathways
        for market in markets
    )
    tasks_each = len(pathways) * len(markets)

    def tell(done: int, total: int) -> None:
        if progress:
            progress("tasks", done + tasks_each * gathered.unread_feeders, total)

    total = len(sources) * tasks_each
    for outcome in run_tasks(
        tasks, total=total, workers=workers, scheduler=scheduler, journal=journal, progress=tell
    ):
        gathered.add(outcome, is_fleet)
    if not gathered.rows["summary"]:
        raise (InputError if gathered.is_bad_input else LvcosimError)(
            f"nothing could be planned. {gathered.first_failure}"
        )

    results = gathered.results(settings if is_fleet else first.study, question, pathways)
    if not is_fleet:
        menu = Menu(street.grid.feeder, question.catalogue)
        built = with_table_phases(first.feeder, first.study.households.table)
        last_works = gathered.last_works[results.scenario]
        planned = {case: menu.applied(last_works[case], built) for case in results.shown("summary")["case"]}
        results = replace(results, feeder=built, planned_feeders=planned)
    if out is not None and journal is not None:
        results.save(out)
        if results.failures.empty:
            journal.discard()
    return results


def _first_usable(
    loaded: Iterator[Loaded], question: Question, gathered: Gathered, is_fleet: bool
) -> tuple[Loaded, Scenario]:
    """Preparing one street here finds bad input before any worker starts."""
    for each in loaded:
        try:
            street = prepare(question.typical_days[0].of(each.study), each.feeder)
            if not any(home.is_home for home in street.equipment):
                fix = "give some the class 'home' in households.table"
                raise InputError("no customer of this feeder is a home.", place="feeder.source", fix=fix)
            return each, street
        except Exception as error:
            if not is_fleet:
                raise
            gathered.add_unread_feeder(each.name, failure_reason(error))
    raise InputError(f"none of the feeders can be used. {gathered.first_failure}")


def _own_notices(study: Study) -> Iterator[Notice]:
    if study.time.model_fields_set & {"start", "days"}:
        template = "A plan chooses its own days, in the weather and prices of {year}, the year of time.start."
        yield Notice("plan-days", "info", template, year=study.time.start.year)
    if study.feeder.engine != "distflow":
        template = "A plan always uses the distflow engine, not {engine}."
        yield Notice("plan-engine", "info", template, engine=study.feeder.engine)
    undoing = {
        "feeder.tap_position": study.feeder.tap_position,
        "feeder.ratings": study.feeder.ratings,
        "any phases in households.table": study.households.table,
    }
    if keys := [key for key, value in undoing.items() if value is not None]:
        template = "To study a planned feeder.json, leave out {keys}, which would undo its works."
        yield Notice("settings-undo-works", "info", template, keys=keys)
