"""Share a hosting study out as tasks, and gather what comes back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from cosim.errors import InputError, LvcosimError
from cosim.notices import Notices
from networks.feeder import Feeder
from studies.capacity.deployment import Sampler
from studies.capacity.gathering import TABLES, Gathered
from studies.capacity.headroom import assess_headroom
from studies.capacity.penetration_levels import assess_samples
from studies.capacity.question import MAX_SAMPLES, Question, check_range
from studies.capacity.results import HostingResults
from studies.capacity.stress_days import check_shared_input, on_stress_days
from studies.capacity.summary import summarise
from studies.config.study import Study
from studies.config.study_file import StudySource, load_study
from studies.execution import Journal, Task, check_workers, expand_feeders, failure_reason, run_tasks
from studies.results.tables import library_versions
from studies.runs.runner import Progress
from studies.simulation.cases import CASES
from studies.simulation.scenario import study_and_feeder, study_feeder

Sources = str | PathLike[str] | Iterable[str | PathLike[str]]


class _Effort(NamedTuple):
    samples: int
    most_levels: int
    samples_per_task: int


_PASSIVE, _FLEXIBLE = _Effort(100, 60, 10), _Effort(20, 10, 1)
"""A level takes milliseconds when nothing follows prices, and seconds when a market has to clear."""


class _Loaded(NamedTuple):
    name: str
    study: Study
    feeder: Feeder
    is_passive: bool
    """Of the first feeder, which sets the effort for all."""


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
) -> HostingResults:
    """Find how many homes can have a technology, by adding it home by home in many random orders.

    Args:
        study: a study file, a dictionary shaped like one, or a `Study`.
        overrides: values by dotted key, such as `{"households.pv.kw": 5}`.
        technology: "pv", "ev" or "heat-pump".
        samples: how many deployments; by default 100, or 20 if any device follows prices.
        feeder: a pandapower net, a `Feeder`, a path or a built-in name, in place of `feeder.source`.
        feeders: folders, globs, paths or names of many feeders, to rank.
        cases: which of the four cases to assess.
        tolerance: the share of PV output or car energy that a constrained case may lose and still pass.
        step: homes added at each level; by default as few as give 60 levels, or 10 if any device follows prices.
        size_spread: the standard deviation of the logarithm of each new device's size.
        keep_existing: start from the study's own share of the technology, not from none.
        stop_at_failure: skip the levels past a sample's first failure; by default, only for a fleet.
        out: a folder to save the results in. With it, the same call resumes a study that was stopped.
        workers: how many processes to use; by default one for each core.
        scheduler: the address of a Dask scheduler, in place of `workers`.
        progress: called as each task ends.
    """
    wanted = tuple(dict.fromkeys([cases] if isinstance(cases, str) else cases))
    question = Question(technology, wanted, tolerance, step, size_spread, keep_existing)
    if samples is not None:
        check_range(samples, 1, MAX_SAMPLES, "--samples", f"a number from 1 to {MAX_SAMPLES:,}")
    check_workers(workers, scheduler)
    journal = None if out is None else Journal.for_results(out)
    gathered = Gathered()
    try:
        settings, sources = _study_and_sources(study, overrides, feeder, feeders)
        is_dated = "start" in settings.time.model_fields_set
        settings = settings if is_dated else on_stress_days(settings, question.device)
        check_shared_input(settings, question.device)
        loaded = _load_each(settings, sources, question, gathered)
        first = next(loaded, None)
    except InputError as error:
        error.file = error.file or (study if isinstance(study, str | PathLike) else None)
        raise
    if first is None:
        raise InputError(f"none of the {len(sources)} feeders can be used. {_first_failure(gathered)}")

    is_fleet = len(sources) > 1
    effort = _PASSIVE if first.is_passive else _FLEXIBLE
    stops = is_fleet if stop_at_failure is None else stop_at_failure
    question = replace(question, stop_at_failure=stops, most_levels=effort.most_levels)
    numbers, size = range(1, (samples or effort.samples) + 1), effort.samples_per_task
    blocks = [numbers[start : start + size] for start in range(0, len(numbers), size)]
    tasks_each = len(blocks) + 1

    def tell(done: int, total: int) -> None:
        if progress:
            progress("tasks", done + tasks_each * gathered.unread_feeders, total)

    for outcome in run_tasks(
        chain.from_iterable(map(partial(_tasks, question, blocks), chain([first], loaded))),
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
        notices=(*_own_notices(settings, question), *gathered.notices()),
        versions=library_versions(),
        feeder=None if is_fleet else first.feeder,
        resumed=gathered.resumed,
        **tables,
    )
    if out is not None and journal is not None:
        results.save(out)
        if results.failures.empty:
            journal.discard()
    return results


def _study_and_sources(
    study: StudySource | None, overrides: Mapping[str, Any] | None, feeder: Any, feeders: Sources | None
) -> tuple[Study, Mapping[str, str | Feeder]]:
    if feeders is None:
        settings, own = study_and_feeder(study, overrides, feeder)
        return settings, expand_feeders(settings.feeder.source) if own is None else {own.name: own}
    if feeder is not None:
        raise InputError("both feeder and feeders are given.", fix="give one of them")
    if not (sources := expand_feeders(feeders)):
        raise InputError("no feeder is given.", place="feeders", fix="name a folder, a glob or some files")
    # The saved study names the whole fleet where one path can.
    is_one_path = isinstance(feeders, str | PathLike) and len(sources) > 1
    source = Path(str(feeders)).expanduser().absolute() if is_one_path else next(iter(sources.values()))
    return study_and_feeder(study, overrides, source)[0], sources


def _load_each(
    study: Study, sources: Mapping[str, str | Feeder], question: Question, gathered: Gathered
) -> Iterator[_Loaded]:
    """One at a time, so that a fleet is never all in memory. In a fleet, a bad feeder is only noted."""
    is_passive = None
    for name, source in sources.items():
        try:
            own = study if isinstance(source, Feeder) else load_study(study, {"feeder.source": source})
            feeder = source if isinstance(source, Feeder) else study_feeder(own)
            if is_passive is None:
                is_passive = Sampler(own, feeder, question).draw(0).is_passive
        except Exception as error:
            if len(sources) == 1:
                raise
            gathered.add_unread_feeder(name, failure_reason(error))
        else:
            gathered.homes[name] = [customer.name for customer in feeder.customers]
            yield _Loaded(name, own, feeder, is_passive)


def _tasks(question: Question, blocks: Sequence[range], loaded: _Loaded) -> Iterator[Task]:
    name, study, feeder, _ = loaded
    yield Task(assess_headroom, study, (question,), feeder, label=(name, None))
    for block in blocks:
        yield Task(assess_samples, study, (question, block), feeder, label=(name, block))


def _first_failure(gathered: Gathered) -> str:
    failure = gathered.table("failures").iloc[0]
    return f"{failure['feeder']}: {failure['error']}"


def _own_notices(study: Study, question: Question) -> Notices:
    notices, households = Notices(), study.households
    may_have_some = getattr(households, question.device).share or households.table or households.types
    if may_have_some and not question.keep_existing:
        notices.add(
            f"Uptake starts from no homes with {question.thing}, whatever the study gives them. "
            "Use --keep-existing to start from those."
        )
    if study.feeder.engine != "distflow":
        notices.add(f"Hosting capacity always uses the distflow engine, not {study.feeder.engine}.")
    return notices
