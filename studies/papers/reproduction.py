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
from studies.config.study_file import write_study
from studies.papers import PAPERS
from studies.papers.harness import Harness
from studies.papers.tables import PaperTables
from studies.results.files import RESULTS_FORMAT, write_json
from studies.results.folder import results_folder
from studies.results.tables import library_versions
from studies.runs.runner import Progress

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False)
class Reproduction(PaperTables):
    """What `reproduce` found."""

    def figures(self) -> dict[str, Figure]:
        """The report's charts by name, as Plotly figures."""
        return {name: figure for name, (figure, _) in self._figures.items()}

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the comparison, the tables, the study files and the report. The folder appears whole or not at all."""
        from studies.papers.report import paper_report

        shown = [(self.tables[name], caption) for name, caption in self._table_captions.items()]
        summary = {
            "format": RESULTS_FORMAT,
            "paper": self.paper,
            "quick": self.quick,
            "versions": library_versions(),
            "notices": self.notices,
            "claims": len(self.comparison),
            "claims_held": self.comparison["holds"].sum(),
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

    Args:
        paper: "zhou2018", "zhou2020", "hutty2021", "long2018" or "alfaverh2023".
        quick: run fewer or smaller cases, in under a minute.
        progress: called as the cases are run.
    """
    if paper not in PAPERS:
        raise InputError(f"there is no paper named '{paper}'.", fix=suggest(paper.lower(), PAPERS))
    module = import_module(f"studies.papers.{paper}")
    harness = Harness(Path(module.__path__[0]), quick, progress)
    if quick:
        harness.notice(
            "This is the quick form, with fewer or smaller cases. Its figures are rougher than the full run's."
        )
    module.reproduce(harness)
    return Reproduction(
        paper,
        module.TITLE,
        module.CITATION,
        quick,
        pd.DataFrame(map(asdict, harness.claims)),
        {name: table for name, (table, _) in harness.tables.items()},
        harness.studies,
        tuple(harness.notices),
        harness.figures,
        {name: caption for name, (_, caption) in harness.tables.items() if caption},
    )
