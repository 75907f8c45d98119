"""Run one paper's case studies, and save them beside its published figures."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cosim.errors import InputError, suggest
from cosim.io.csv_output import write_csv
from cosim.notices import Notice, notices_as_json
from studies.config.study_file import write_study
from studies.papers import PAPERS
from studies.papers.harness import Harness
from studies.papers.tables import PaperTables, substantive
from studies.results.files import RESULTS_FORMAT, write_json
from studies.results.folder import results_folder
from studies.results.tables import library_versions
from studies.runs.runner import Progress

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False)
class Reproduction(PaperTables):
    """What `reproduce` found.

    Attributes
    ----------
    paper, title, citation : str
        The paper's short name, the report's title, and the publication.
    quick : bool
        Whether this is the quick form.
    comparison : pandas.DataFrame
        A row for each claim: `claim`, `published`, `ours`, `holds`, `explanation`, `criterion`, `kind`
        ("substantive", "repeat" or "by-construction") and `explained` (it fails, but holds in an experiment).
    tables : mapping of str to pandas.DataFrame
        The figures behind the claims and charts. Money is in pounds.
    studies : mapping of str to Study
        The main cases as they were run, on their first day and seed.
    notices : tuple of str
        The assumptions, and the ways in which the cases differ from the paper's.
    """

    def figures(self) -> dict[str, Figure]:
        """The report's charts.

        Returns
        -------
        dict of str to plotly.graph_objects.Figure
        """
        return {name: figure for name, (figure, _) in self._figures.items()}

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the comparison, the tables, the study files and the report.

        Parameters
        ----------
        folder : str or path
            It appears whole or not at all.

        Returns
        -------
        pathlib.Path
            The folder.

        Raises
        ------
        InputError
            If the folder cannot be written, or holds files that are not results.
        """
        from studies.papers.report import paper_report

        shown = [(self.tables[name], caption) for name, caption in self._table_captions.items()]
        summary = {
            "format": RESULTS_FORMAT,
            "paper": self.paper,
            "quick": self.quick,
            "versions": library_versions(),
            **notices_as_json(self.notices),
            "claims": len(self.comparison),
            "claims_held": self.comparison["holds"].sum(),
            "substantive_claims": len(substantive(self.comparison)),
            "substantive_claims_held": substantive(self.comparison)["holds"].sum(),
        }
        with results_folder(folder) as staging:
            write_json(summary, staging / "summary.json")
            for name, table in {"comparison": self.comparison, **self.tables}.items():
                write_csv(table, staging / f"{name}.csv")
            for name, study in self.studies.items():
                (staging / "studies" / name).mkdir(parents=True)
                write_study(study, staging / "studies" / name)
            report = paper_report(self, list(self._figures.values()), shown)
            (staging / "report.html").write_text(report, encoding="utf-8")
        return Path(folder)


def reproduce(paper: str, *, quick: bool = False, progress: Progress | None = None) -> Reproduction:
    """Run a paper's case studies, and judge its claims against them.

    Parameters
    ----------
    paper : {"zhou2018", "zhou2020", "hutty2021", "long2018", "alfaverh2023"}
    quick : bool, default False
        Run fewer or smaller cases and no experiments, in under a minute. The full form takes some minutes.
    progress : callable, optional
        Called with a label, how much of that work is done, and how much there is.

    Returns
    -------
    Reproduction

    Raises
    ------
    InputError
        If there is no such paper.

    Examples
    --------
    >>> import studies
    >>> found = studies.reproduce("zhou2020", quick=True)
    >>> sorted(set(found.comparison["kind"]))
    ['by-construction', 'substantive']
    """
    if paper not in PAPERS:
        raise InputError(
            f"there is no paper named '{paper}'.", place="paper", fix=suggest(str(paper).lower(), PAPERS)
        )
    module = import_module(f"studies.papers.{paper}")
    harness = Harness(Path(module.__path__[0]), quick, progress)
    if quick:
        text = "This is the quick form, with fewer or smaller cases. It can judge a claim differently from the full."
        harness.notices.add(Notice("quick-form", "caution", text))
    module.reproduce(harness)
    return Reproduction(
        paper,
        module.TITLE,
        module.CITATION,
        quick,
        pd.DataFrame(map(asdict, harness.verdicts)),
        {name: table for name, (table, _) in harness.tables.items()},
        harness.studies,
        tuple(harness.notices),
        harness.figures,
        {name: caption for name, (_, caption) in harness.tables.items() if caption},
    )
