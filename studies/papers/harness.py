"""What a paper's module works with: it runs its cases here, and records its claims, charts and tables."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from cosim.notices import Notices
from markets.trading_day import Dispatch
from studies.config.study import Study
from studies.config.study_file import load_study
from studies.runs.results import Results
from studies.runs.runner import Progress, run

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Item = TypeVar("Item")


@dataclass(frozen=True)
class Claim:
    """One row of comparison.csv."""

    claim: str
    published: str
    ours: str
    holds: bool
    explanation: str
    criterion: str


@dataclass(frozen=True)
class Caption:
    title: str
    text: str


class Harness:
    """A reproduction under way. Names become file names: use lower-case letters, digits, `-`, `_` and `.`."""

    def __init__(self, folder: Path, quick: bool, progress: Progress | None = None) -> None:
        self.quick = quick
        """Whether to cut the cases down, so that the whole paper takes well under a minute."""
        self.progress: Progress = progress or (lambda *_: None)
        self.claims: list[Claim] = []
        self.figures: dict[str, tuple[Figure, Caption]] = {}
        self.tables: dict[str, tuple[pd.DataFrame, Caption | None]] = {}
        self.studies: dict[str, Study] = {}
        self.notices = Notices()
        self._folder = folder

    def study(self, file: str, overrides: Mapping[str, Any] | None = None) -> Study:
        """The study in `FILE.toml` beside the paper's code, with any values changed by dotted key."""
        return load_study(self._folder / f"{file}.toml", overrides)

    def run(
        self,
        study: str | Study,
        overrides: Mapping[str, Any] | None = None,
        *,
        save_as: str | None = None,
        constrained: bool = False,
        dispatch: Dispatch | None = None,
    ) -> Results:
        """Run a bundled study, or a variant of one, with the ordinary runner.

        With `save_as`, the study as run goes in the results as `studies/NAME/study.toml`, for `lvcosim run`.
        The run's own notices are not passed on: give those that matter to `notice`. `dispatch` is for
        watching the study's own dispatch at work, since a saved study does not hold it.
        """
        settings = self.study(study, overrides) if isinstance(study, str) else load_study(study, overrides)
        results = run(settings, dispatch=dispatch, constrained=constrained)
        if save_as is not None:
            self.studies[_new_name(save_as, self.studies)] = results.study
        return results

    def each(self, label: str, items: Sequence[Item]) -> Iterator[Item]:
        """Yield the items, and report progress through them under `label`."""
        self.progress(label, 0, len(items))
        for done, item in enumerate(items, start=1):
            yield item
            self.progress(label, done, len(items))

    def claim(
        self,
        claim: str,
        *,
        published: str,
        ours: str,
        holds: Any,
        criterion: str,
        why_not: str = "",
        note: str = "",
    ) -> None:
        """Judge one of the paper's claims.

        Args:
            claim: what the paper finds, in our own words.
            published, ours: the two results, as short text with units.
            holds: true or false, computed from the runs and never written in.
            criterion: the test that `holds` applies, such as "within 10 points of the published share".
            why_not: the explanation, shown only if the claim does not hold. Tests fail if it is then missing.
            note: anything that a reader should know either way.
        """
        if not (holds or why_not):
            # Another solver version can tip a close claim, which should not cost the user the whole report.
            warnings.warn(f"the claim '{claim}' does not hold ({ours}), and has no explanation", stacklevel=2)
            why_not = "This was expected to hold, and the cause of the difference is not known."
        explanation = " ".join(text for text in ("" if holds else why_not, note) if text)
        self.claims.append(Claim(claim, published, ours, bool(holds), explanation, criterion))

    def figure(self, name: str, figure: Figure, title: str, caption: str = "") -> None:
        """Add a chart to the report. Say in the caption which of the paper's figures it is like."""
        self.figures[_new_name(name, self.figures)] = figure, Caption(title, caption)

    def table(self, name: str, table: pd.DataFrame, title: str | None = None, caption: str = "") -> None:
        """Write the columns, without the index, to `NAME.csv`. A table with a title is also in the report."""
        name = _new_name(name, {"comparison": None, **self.tables})
        self.tables[name] = table, None if title is None else Caption(title, caption)

    def notice(self, *texts: str) -> None:
        """State an assumption, or a way in which the cases differ from the paper's."""
        self.notices.add(*texts)


def _new_name(name: str, taken: Mapping[str, object]) -> str:
    if name in taken or not re.fullmatch(r"[a-z0-9][a-z0-9_.-]*", name):
        raise ValueError(f"'{name}' is taken, or is not a plain file name")
    return name
