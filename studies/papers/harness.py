"""What a paper's module works with: it runs its cases here, and records its claims, charts and tables."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import pandas as pd
from threadpoolctl import threadpool_limits

from cosim.garbage import seldom_collecting
from cosim.notices import Notices
from markets.trading_day import Dispatch
from networks.feeder import Feeder
from studies.config.study import Study
from studies.config.study_file import load_study
from studies.papers.claims import Claim, Experiment, Verdict, judge
from studies.runs.results import Results
from studies.runs.runner import Progress, run_scenario
from studies.simulation.cases import four_cases
from studies.simulation.scenario import Scenario, prepare, study_feeder

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Item = TypeVar("Item")
Method = TypeVar("Method", bound=Callable[..., Any])


@dataclass(frozen=True)
class Caption:
    title: str
    text: str


class Harness:
    """A reproduction under way. Names become file names: use lower-case letters, digits, `-`, `_` and `.`."""

    def __init__(self, folder: Path, quick: bool, progress: Progress | None = None) -> None:
        self.quick = quick
        """Whether to cut the cases down and leave out the experiments, to finish well within a minute."""
        self.progress: Progress = progress or (lambda *_: None)
        self.verdicts: list[Verdict] = []
        self.figures: dict[str, tuple[Figure, Caption]] = {}
        self.tables: dict[str, tuple[pd.DataFrame, Caption | None]] = {}
        self.studies: dict[str, Study] = {}
        self.notices = Notices()
        self._folder = folder
        self._feeders: dict[str, Feeder] = {}

    def study(self, file: str, overrides: Mapping[str, Any] | None = None) -> Study:
        """The study in `FILE.toml` beside the paper's code, with any values changed by dotted key."""
        return load_study(self._folder / f"{file}.toml", overrides)

    def prepare(self, study: Study) -> Scenario:
        """The study's homes and tariff. Each feeder is read once."""
        if (key := study.feeder.model_dump_json()) not in self._feeders:
            self._feeders[key] = study_feeder(study)
        return prepare(study, self._feeders[key])

    def run(
        self,
        study: Study,
        *,
        save_as: str | None = None,
        constrained: bool = False,
        dispatch: Dispatch | None = None,
    ) -> Results:
        """Run a study as `studies.run` does. Only a constrained one has its power flows checked in a second engine.

        With `save_as`, the study as run goes in the results as `studies/NAME/study.toml`, for `lvcosim run`.
        The run's own notices are not passed on. `dispatch` is for watching the study's own dispatch at work,
        since a saved study does not hold it.
        """
        design = study.market.design()
        cases = four_cases(replace(design, dispatch=dispatch or design.dispatch), study.control.operator())
        cases = tuple(case for case in cases if constrained or case.operator is None)
        with threadpool_limits(limits=1), seldom_collecting():
            results = run_scenario(self.prepare(study), cases, cross_check=constrained)
        if save_as is not None:
            self.studies[_new_name(save_as, self.studies)] = results.study
        return results

    def each(self, label: str, items: Sequence[Item]) -> Iterator[Item]:
        """Yield the items, and report progress through them under `label`."""
        self.progress(label, 0, len(items))
        for done, item in enumerate(items, start=1):
            yield item
            self.progress(label, done, len(items))

    def judge(self, claims: Iterable[Claim[Any]], cases: Cases) -> None:
        """Record a verdict on each claim. Cases run as the claims first ask for them."""
        wanted = [claim for claim in claims if claim.in_quick or not self.quick]
        under = None if self.quick else cases.under
        self.verdicts += [judge(claim, cases, under) for claim in self.each("Claims", wanted)]

    def figure(self, name: str, figure: Figure, title: str, caption: str = "") -> None:
        """Add a chart to the report. Say in the caption which of the paper's figures it is like."""
        self.figures[_new_name(name, self.figures)] = figure, Caption(title, caption)

    def table(self, name: str, table: pd.DataFrame, title: str | None = None, caption: str = "") -> None:
        """Write the columns, without the index, to `NAME.csv`. A table with a title is also in the report."""
        name = _new_name(name, {"comparison": None, **self.tables})
        self.tables[name] = table, None if title is None else Caption(title, caption)


def once(method: Method) -> Method:
    """Keep what a method of `Cases` returns, so that a case runs once however many claims ask for it."""

    @wraps(method)
    def kept(cases: Cases, *arguments: Any) -> Any:
        if (key := (method, repr(arguments))) not in cases.done:
            cases.done[key] = method(cases, *arguments)
        return cases.done[key]

    return cast(Method, kept)


class Cases:
    """A paper's cases, either as they stand or as one experiment changes them."""

    def __init__(self, harness: Harness, experiment: Experiment | None = None, **settings: Any) -> None:
        self.harness, self.experiment, self._settings = harness, experiment, settings
        self.done: dict[Any, Any] = {}

    @once
    def under(self, experiment: Experiment) -> Self:
        settings = experiment.settings(self) if callable(experiment.settings) else experiment.settings
        return type(self)(self.harness, experiment, **settings)

    def study(self, file: str, overrides: Mapping[str, Any]) -> Study:
        return self.harness.study(file, {**overrides, **self._settings})

    def run(self, study: Study, save_as: str | None = None, **options: Any) -> Results:
        """As `Harness.run`, but an experiment's studies are not saved."""
        return self.harness.run(study, save_as=None if self.experiment else save_as, **options)


def _new_name(name: str, taken: Mapping[str, object]) -> str:
    if name in taken or not re.fullmatch(r"[a-z0-9][a-z0-9_.-]*", name):
        raise ValueError(f"'{name}' is taken, or is not a plain file name")
    return name
