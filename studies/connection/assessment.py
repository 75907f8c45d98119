"""Share a connection assessment out as tasks, and gather what comes back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.errors import InputError, LvcosimError
from cosim.notices import Notice, Notices
from households.settings import NOMINAL_V
from networks.model.changes import possible_phases
from studies.capacity.question import check_confidence, check_samples
from studies.config.study_file import StudySource
from studies.connection.application import Application, Ratings, as_it_stands, find_home, new_ratings
from studies.connection.assumptions import assumptions, shortfalls, without_irrelevant
from studies.connection.results import RESULT_FILES, ConnectionResults
from studies.connection.sample_tasks import PRESENT, assess_samples
from studies.connection.seasons import stress_seasons
from studies.connection.strata import FIRST_SAMPLES, Block, further_blocks, plan_blocks
from studies.connection.trial import VOLTAGE_COLUMNS
from studies.execution import Journal, Outcome, Task, announce, check_workers, run_tasks
from studies.results.folder import check_results_folder
from studies.results.tables import library_versions
from studies.runs.runner import Progress
from studies.simulation.scenario import Scenario, prepare, study_and_feeder, study_feeder

_REPORT_BYTES = 6_000_000
_METER_S, _METER_MB = 3e-6, 4e-4
"""For each customer and period: roughly the time of a sample in one direction, and the memory."""


def connect(
    study: StudySource | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    household: str,
    pv_kw: float = 0.0,
    battery_kw: float = 0.0,
    ev_kw: float = 0.0,
    heat_pump_kw: float = 0.0,
    samples: int | None = None,
    confidence: float = 0.95,
    feeder: Any = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> ConnectionResults:
    """Decide whether one home can connect new devices, and with what limits at its meter.

    The home's devices run at their full rating on the year's stress days, at both ends of the range of source
    voltage, beside many samples of its neighbours, none of whom is curtailed.

    Parameters
    ----------
    study : path, dict or Study, optional
        A study file, a dictionary shaped like one, or a `Study`. It describes the street as it is.
    overrides : dict, optional
        Values by dotted key, such as ``{"households.pv.share": 0.2}``.
    household : str
        The applicant's name in the feeder.
    pv_kw, battery_kw, ev_kw, heat_pump_kw : float
        The electrical rating of each new device, in kW. At least one must be above 0.
    samples : int, optional
        How many samples of the neighbours. By default 300, and up to 1,200 where a limit is still unsteady.
    confidence : float
        The share of samples, from 0.5 to 1, in which the verdict must hold.
    feeder : pandapower net, Feeder, path or str, optional
        In place of ``feeder.source``.
    out : path, optional
        A folder to save the results in. With it, the same call resumes an assessment that was stopped.
    workers : int, optional
        How many processes to use; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, in place of `workers`.
    progress : callable, optional
        Called with a label, the number of tasks that have ended, and the number of all.

    Returns
    -------
    ConnectionResults
        The verdict, its limits and its tables.

    Raises
    ------
    InputError
        If an argument is wrong, the feeder has no such home, or an input cannot be read.
    LvcosimError
        If any sample could not be assessed, since it might have been the hardest.

    Examples
    --------
    >>> study = {"feeder": {"source": "street-4", "no_load_v": 240}}
    >>> connect(study, household="home 4", pv_kw=5, samples=4, confidence=0.5, workers=1).verdict
    'accept'
    """
    new = new_ratings(pv_kw=pv_kw, battery_kw=battery_kw, ev_kw=ev_kw, heat_pump_kw=heat_pump_kw)
    if samples is not None:
        check_samples(samples)
    check_confidence(confidence)
    check_workers(workers, scheduler)
    journal = None if out is None else Journal.for_results(out)
    if out is not None:
        check_results_folder(out, _REPORT_BYTES, RESULT_FILES)
    notices = Notices()
    try:
        settings, own = study_and_feeder(study, overrides, feeder)
        loaded = own or study_feeder(settings)
        column = find_home(str(household), [customer.name for customer in loaded.customers])
        seasons = stress_seasons(settings, loaded, notices)
        streets = [prepare(season.of(settings), loaded) for season in seasons]
    except InputError as error:
        if error.place != "household":
            error.file = error.file or (study if isinstance(study, str | PathLike) else None)
        raise
    street = streets[0]
    application = _application(street, column, new)

    others = _other_phases(street, column)
    meters = sum(len(each.timeline.by_period) for each in streets) * len(street.customers)
    trial_s = _METER_S * meters * len(application.directions) * len(street.source.ends_v)

    def assess(blocks: Sequence[Block], label: str) -> list[Outcome]:
        trials = sum(block.samples * (1 + block.compares_supplies * len(others)) for block in blocks)
        announce(trial_s * trials, _METER_MB * meters, len(blocks), workers, scheduler)
        outcomes = run_tasks(
            (
                Task(assess_samples, settings, (application, seasons, block, others), loaded)
                for block in blocks
            ),
            total=len(blocks),
            workers=workers,
            scheduler=scheduler,
            journal=journal,
            progress=partial(progress, label) if progress else None,
        )
        return list(_all_answered(outcomes))

    first = plan_blocks(street, application, samples or FIRST_SAMPLES, confidence)
    done = assess(first, "tasks")
    if samples is None and (more := further_blocks(first, application, _present(_rows(done)), confidence)):
        done += assess(more, "tasks to steady the limit")

    notices.add(*assumptions(street, settings, application))
    sampled = (Notice.from_details(each) for outcome in done for each in outcome.value["notices"])
    notices.add(*without_irrelevant([notice for each in streets for notice in each.notices], sampled))
    rows = _rows(done)
    volts = [volts for each in streets for volts in each.source.range_v]
    results = ConnectionResults(
        study=settings,
        feeder=loaded,
        application=application,
        seasons=seasons,
        confidence=float(confidence),
        loop_impedance_ohm=float(abs(street.grid.loop_impedance_ohm[column])),
        no_load_v=(min(volts), max(volts)),
        samples=rows,
        voltages=_voltages(street, done, _present(rows)["weight"].to_numpy(), confidence),
        notices=(),
        versions=library_versions(),
        resumed=sum(outcome.resumed for outcome in done),
    )
    results = replace(results, notices=(*shortfalls(results), *notices))
    if out is not None and journal is not None:
        results.save(out)
        journal.discard()
    return results


def _application(street: Scenario, column: int, new: Ratings) -> Application:
    customer = street.grid.feeder.customers[column]
    existing = Ratings.of(as_it_stands(street.equipment[column], street.study.households))
    fuse_a = round(1000 * street.homes[column].fuse_kw / NOMINAL_V / customer.phase_count, 6)
    phase = "" if customer.is_phase_assumed and customer.phase_count == 1 else customer.phase
    return Application(customer.name, new, existing, phase, customer.phase_count, fuse_a)


def _other_phases(street: Scenario, column: int) -> tuple[str, ...]:
    """What else the main outside a single-phase home could give it."""
    feeder = street.grid.feeder
    customer, possible = feeder.customers[column], possible_phases(feeder)[column]
    if customer.phase_count > 1 or len(possible) == 1:
        return ()
    singles = (phase for phase in possible if customer.is_phase_assumed or phase != customer.phase)
    return (*singles, *["abc"] * (possible == "abc"))


def _all_answered(outcomes: Iterable[Outcome]) -> Iterator[Outcome]:
    for outcome in outcomes:
        if outcome.error is not None:
            kind = InputError if outcome.is_bad_input else LvcosimError
            raise kind(f"there is no verdict, since some samples could not be assessed: {outcome.error}")
        yield outcome


def _rows(done: Sequence[Outcome]) -> pd.DataFrame:
    return pd.DataFrame(row for outcome in done for row in outcome.value["rows"])


def _present(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["supply"] == PRESENT]


def _voltages(street: Scenario, done: list[Outcome], weights: Floats, confidence: float) -> pd.DataFrame:
    """Each customer's extremes, which this share of samples stays within. NaN where that share has no solution."""
    table = street.grid.layout().customers[["household", "phase", "distance_m"]].copy()
    for column in VOLTAGE_COLUMNS:
        sign = 1 if column.startswith("max") else -1
        volts = sign * np.array([sample[column] for outcome in done for sample in outcome.value["voltages"]])
        order = volts.argsort(axis=0)
        rank = (weights[order].cumsum(axis=0) >= confidence * weights.sum() - 1e-9).argmax(axis=0)
        table[column] = sign * np.take_along_axis(volts, order, axis=0)[rank, np.arange(len(table))]
    return table
