"""The notices of a connection assessment."""

from collections.abc import Iterable, Iterator, Sequence

from cosim.notices import Notice
from studies.config.study import Study
from studies.connection.application import DEVICES, Application
from studies.connection.tables import ConnectionTables
from studies.simulation.scenario import Scenario

_OF_CONTROL_ONLY = "connected-generation-curtailable"


def assumptions(street: Scenario, study: Study, application: Application) -> Iterator[Notice]:
    """The choices made for the user. `study` is as given, and `street` as it was assessed."""
    households = study.households
    if households.types or any(0 < getattr(households, name).share < 1 for name in DEVICES):
        template = (
            "Shares and types give devices to the neighbours only. List any that the applicant has already "
            "in households.table."
        )
        yield Notice("applicant-not-dealt", "assumption", template)
    if not application.phase:
        template = "The home's phase is not known, so it is drawn afresh in each sample."
        yield Notice("applicant-phase-unknown", "caution", template)
    if application.phases > 1:
        template = "The devices must share their power equally between the home's {phases} phases."
        yield Notice("devices-balanced", "caution", template, phases=application.phases)
    home = next(each for each in street.equipment if each.name == application.household)
    if home.export_limit_kw is not None and "export" in application.directions:
        template = "The home's present export limit of {limit_kw:g} kW is not counted on."
        yield Notice("export-limit-not-counted", "assumption", template, limit_kw=home.export_limit_kw)
    if study.inverters.volt_watt:
        template = "Volt-watt curves are left out, so that no neighbour loses output to make room."
        yield Notice("volt-watt-left-out", "assumption", template)
    if study.time.model_fields_set & {"start", "days"}:
        template = (
            "A connection must hold all year, so the study's dates only say which year's stress days to use."
        )
        yield Notice("dates-give-the-year", "info", template)
    if study.feeder.engine != "distflow":
        template = "A connection is always assessed with the distflow engine, not {engine}."
        yield Notice("connection-engine", "info", template, engine=study.feeder.engine)


def shortfalls(results: ConnectionTables) -> Iterator[Notice]:
    """Cautions that only the results can show."""
    decision = results.decision
    if decision.supported_confidence < results.confidence:
        yield Notice(
            "too-few-samples",
            "caution",
            "There were too few samples ({samples}) for the {asked_percent:g} % confidence that was asked. They "
            "support {supported_percent} %.",
            samples=len(results.present_samples),
            asked_percent=100 * results.confidence,
            supported_percent=int(100 * decision.supported_confidence + 1e-9),
        )


def without_irrelevant(own: Sequence[Notice], sampled: Iterable[Notice]) -> Iterator[Notice]:
    """The notices of the study's own street, and the first of each further kind that a sample raised."""
    seen = {_OF_CONTROL_ONLY, *(notice.code for notice in own)}
    yield from (notice for notice in own if notice.code != _OF_CONTROL_ONLY)
    for notice in sampled:
        if notice.code not in seen:
            seen.add(notice.code)
            yield notice
