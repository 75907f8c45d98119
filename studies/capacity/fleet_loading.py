"""The study and the feeders that a call names, read one at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from cosim.errors import InputError
from networks.feeder import Feeder
from studies.config.study import Study
from studies.config.study_file import StudySource, load_study
from studies.execution import expand_feeders, failure_reason
from studies.simulation.scenario import study_and_feeder, study_feeder

Sources = str | PathLike[str] | Iterable[str | PathLike[str]]


class Loaded(NamedTuple):
    name: str
    study: Study
    feeder: Feeder


def study_and_sources(
    study: StudySource | None, overrides: Mapping[str, Any] | None, feeder: Any, feeders: Sources | None
) -> tuple[Study, Mapping[str, str | Feeder]]:
    """The study, and by name each feeder or its `feeder.source`."""
    if feeders is None:
        settings, own = study_and_feeder(study, overrides, feeder)
        return settings, expand_feeders(settings.feeder.source) if own is None else {own.name: own}
    if feeder is not None:
        raise InputError("both feeder and feeders are given.", place="feeders", fix="give one of them")
    listed = list(feeders) if isinstance(feeders, Iterable) and not isinstance(feeders, str) else [feeders]
    if not listed or not all(isinstance(each, str | PathLike) for each in listed):
        raise InputError("these are not paths.", place="feeders", fix="name a folder, a glob or some files")
    sources = expand_feeders(listed)
    # The saved study names the whole fleet where one path can.
    is_one_path = isinstance(feeders, str | PathLike) and len(sources) > 1
    source = Path(str(feeders)).expanduser().absolute() if is_one_path else next(iter(sources.values()))
    return study_and_feeder(study, overrides, source)[0], sources


def load_each(
    study: Study, sources: Mapping[str, str | Feeder], note_failure: Callable[[str, str], None]
) -> Iterator[Loaded]:
    """A fleet is never all in memory. Its bad feeders go to `note_failure`, by name and with the reason."""
    for name, source in sources.items():
        try:
            own = study if isinstance(source, Feeder) else load_study(study, {"feeder.source": source})
            feeder = source if isinstance(source, Feeder) else study_feeder(own)
        except Exception as error:
            if len(sources) == 1:
                raise
            note_failure(name, failure_reason(error))
        else:
            yield Loaded(name, own, feeder)
