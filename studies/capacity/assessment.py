"""Share a hosting study out as tasks, and gather what comes back."""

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
from studies.capacity.deployment import Deployment, deploy
from studies.capacity.fleet_loading import Loaded, Sources, load_each, study_and_sources
from studies.capacity.gathering import TABLES, Gathered
from studies.capacity.needs import estimate_needs
from studies.capacity.question import DEFAULT_SAMPLES, Question, check_samples
from studies.capacity.results import RESULT_FILES, HostingResults
from studies.capacity.sample_tasks import assess_own_street, assess_samples
from studies.capacity.sampling import Sampler
from studies.capacity.stress_days import check_shared_input, on_stress_days
from studies.capacity.summary import summarise
from studies.config.study import Study
from studies.config.study_file import StudySource
from studies.execution import Journal, Task, announce, check_workers, failure_reason, run_tasks
from studies.results.folder import check_results_folder
from studies.results.tables import library_versions
from studies.runs.runner import Progress
from studies.simulation.cases import CASES
from studies.simulation.rules import OwnRules

_PASSIVE_SAMPLES_PER_TASK = 10
"""A sample takes a moment when nothing follows prices, and seconds when markets have to clear."""


def hosting(
    study: StudySource | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    technology: str = "pv",
    samples: int | None = None,
    feeder: Any = None,
    feeders: Sources | None = None,
    cases: Sequence[str] = CASES,
    tolerance: float = 0.05,
    step: int | None = None,
    size_spread: float = 0.0,
    keep_existing: bool = False,
    stop_at_failure: bool | None = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    confidence: float = 0.95,
    dispatch: Dispatch | None = None,
    pricing: Pricing | None = None,
    control: Operator | None = None,
) -> HostingResults:
    """Find how many homes can have a technology, by adding it home by home in many random orders.

    Parameters
    ----------
    study : path, dict or Study, optional
        A study file, a dictionary shaped like one, or a `Study`.
    overrides : dict, optional
        Values by dotted key, such as ``{"households.pv.kw": 5}``.
    technology : {"pv", "ev", "heat-pump"}
        What homes adopt.
    samples : int, optional
        How many deployments; by default 100.
    feeder : pandapower net, Feeder, path or str, optional
        In place of ``feeder.source``.
    feeders : path or list of paths, optional
        Folders, globs, files or built-in names of many feeders, to rank.
    cases : sequence of str
        Which of the four cases to assess.
    tolerance : float
        The share of PV output or car energy, from 0 to 1, that a constrained case may lose and still pass.
    step : int, optional
        Homes added at each level; by default as few as give 60 levels.
    size_spread : float
        The standard deviation of the logarithm of each new device's size.
    keep_existing : bool
        Start from the study's own share of the technology. What is already connected is always kept.
    stop_at_failure : bool, optional
        Skip the levels past a sample's first failure; by default, only for a fleet.
    out : path, optional
        A folder to save the results in. With it, the same call resumes a study that was stopped.
    workers : int, optional
        How many processes to use; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, in place of `workers`.
    progress : callable, optional
        Called with a label, the number of tasks that have ended, and the number of all.
    confidence : float
        The share of samples, from 0.5 to 1, in which each home's headroom must hold.
    dispatch, pricing, control : optional
        Your own, in place of those that the study names.

    Returns
    -------
    HostingResults
        The answer in sentences, and its tables.

    Raises
    ------
    InputError
        If an argument is wrong, or an input cannot be read. In a fleet, a bad feeder is a row of `failures`.
    LvcosimError
        If no sample could be assessed.

    Examples
    --------
    >>> study = {"feeder": {"source": "street-4", "no_load_v": 240}, "time": {"start": "2013-06-19", "days": 1}}
    >>> hosting(study, technology="pv", samples=2, workers=1).answer[0]
    'All 4 homes can have PV in every sample, with no trading or control.'
    """
    own = OwnRules(dispatch, pricing, control)
    wanted = tuple(map(str, cases if isinstance(cases, Iterable) and not isinstance(cases, str) else [cases]))
    question = Question(
        technology,
        tuple(dict.fromkeys(wanted)),
        tolerance,
        step,
        size_spread,
        keep_existing,
        confidence=confidence,
    )
    samples = DEFAULT_SAMPLES if samples is None else samples
    check_samples(samples)
    check_workers(workers, scheduler)
    journal = None if out is None else Journal.for_results(out)
    gathered = Gathered(confidence)
    try:
        settings, sources = study_and_sources(study, overrides, feeder, feeders)
        is_dated, is_fleet = "start" in settings.time.model_fields_set, len(sources) > 1
        settings = settings if is_dated else on_stress_days(settings, question.device)
        if is_fleet:
            check_shared_input(settings, question.device)
        loaded = load_each(settings, sources, gathered.add_unread_feeder)
        first, deployment = _first_usable(loaded, question, gathered, len(sources))
    except InputError as error:
        if error.place != "feeders":
            error.file = error.file or (study if isinstance(study, str | PathLike) else None)
        raise

    question = replace(question, stop_at_failure=is_fleet if stop_at_failure is None else stop_at_failure)
    numbers, size = range(1, samples + 1), _PASSIVE_SAMPLES_PER_TASK if deployment.is_passive else 1
    blocks = [numbers[start : start + size] for start in range(0, samples, size)]
    tasks_each = len(blocks) + 1

    needs = estimate_needs(deployment, question, samples * len(sources))
    if out is not None:
        check_results_folder(out, needs.disk_bytes, RESULT_FILES)
    announce(needs.processor_s, needs.task_mb, len(sources) * tasks_each, workers, scheduler)

    def tell(done: int, total: int) -> None:
        if progress:
            progress("tasks", done + tasks_each * gathered.unread_feeders, total)

    for outcome in run_tasks(
        _tasks(chain([first], loaded), question, own, blocks),
        total=len(sources) * tasks_each,
        workers=workers,
        scheduler=scheduler,
        journal=journal,
        progress=tell,
    ):
        gathered.add(outcome)
    tables = {name: gathered.table(name) for name in TABLES}
    if tables["samples"].empty:
        raise LvcosimError(f"no sample could be assessed. {_first_failure(gathered)}")

    results = HostingResults(
        study=settings if is_fleet else first.study,
        question=question,
        on_stress_days=not is_dated,
        summary=summarise(tables["capacities"], gathered.homes, tables["failures"]),
        notices=(*_own_notices(settings, question), *own.notices(settings), *gathered.notices()),
        versions=library_versions(),
        feeder=None if is_fleet else first.feeder,
        resumed=gathered.resumed,
        own_rules=own,
        no_load_v=gathered.no_load_v,
        **tables,
    )
    if out is not None and journal is not None:
        results.save(out)
        if results.failures.empty:
            journal.discard()
    return results


def _first_usable(
    loaded: Iterator[Loaded], question: Question, gathered: Gathered, feeders: int
) -> tuple[Loaded, Deployment]:
    """Drawing one street here finds bad input before any worker starts."""
    for each in loaded:
        try:
            return each, deploy(Sampler(each.study, each.feeder).draw(0), question)
        except Exception as error:
            if feeders == 1:
                raise
            gathered.add_unread_feeder(each.name, failure_reason(error))
    raise InputError(f"none of the {feeders} feeders can be used. {_first_failure(gathered)}")


def _tasks(
    loaded: Iterable[Loaded], question: Question, own: OwnRules, blocks: Sequence[range]
) -> Iterator[Task]:
    for name, study, feeder in loaded:
        for block in blocks:
            yield Task(assess_samples, study, (question, own, block), feeder, label=(name, block))
        yield Task(assess_own_street, study, (question, own), feeder, label=(name, None))


def _first_failure(gathered: Gathered) -> str:
    failure = gathered.table("failures").iloc[0]
    return f"{failure['feeder']}: {failure['error']}"


def _own_notices(study: Study, question: Question) -> Iterator[Notice]:
    households = study.households
    if (getattr(households, question.device).share or households.types) and not question.keep_existing:
        yield Notice(
            "uptake-from-none",
            "assumption",
            "The homes to which the study deals {thing} by share or type start without it. To start from them, "
            "use --keep-existing (keep_existing in Python).",
            thing=question.thing,
        )
    if study.feeder.engine != "distflow":
        template = "Hosting capacity always uses the distflow engine, not {engine}."
        yield Notice("hosting-engine", "info", template, engine=study.feeder.engine)
