"""The results of a hosting study."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.io.csv_output import write_csv
from cosim.notices import as_notice, notices_from_json
from networks.loading import load_feeder
from networks.writers import write_pandapower_json
from studies.capacity.deployment import deploy
from studies.capacity.gathering import TABLES, empty_table
from studies.capacity.question import Question, check_count, check_name
from studies.capacity.sampling import Sampler
from studies.capacity.summary import fleet_figures
from studies.capacity.tables import HostingTables
from studies.config.study_file import OWN_FEEDER_FILE, input_paths, load_saved_study, write_study
from studies.results.files import json_heading, read_json, read_result_table, write_json
from studies.results.folder import results_folder
from studies.simulation.cases import CASES, four_cases, simulate
from studies.simulation.rules import OwnRules

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_SAVED_TABLES = (*TABLES, "summary", "differences")
RESULT_FILES = (
    *("hosting.json", "report.html", "study.toml", OWN_FEEDER_FILE),
    *(f"{name}.csv" for name in _SAVED_TABLES),
)

_ASKED = (
    "technology",
    "tolerance",
    "size_spread",
    "keep_existing",
    "stop_at_failure",
    "most_levels",
    "confidence",
)
_COUNTS = (
    *("rank", "feeder_homes", "samples", "min_homes", "max_homes", "median_homes_low", "median_homes_high"),
    *("binding_samples", "samples_failing_with_none", "samples_passing_again"),
)
"""Columns of the summary that a bad feeder's empty row would turn into floats."""
_TEXT_COLUMNS = (
    "limit",
    "task",
    "binding",
    "binding_cause",
    "binding_element",
    "confident_limit",
    "confident_element",
)


@dataclass(frozen=True, eq=False)
class HostingResults(HostingTables):
    """What `hosting` found. Every table has a `feeder` column.

    Attributes
    ----------
    answer : list of str
        The findings in plain sentences.
    summary : DataFrame
        For each feeder and case: the least, median and greatest capacity, in homes, kW and share of homes.
    differences : DataFrame
        The homes that trading adds to the same sample, on average, with a 95 % confidence interval.
    samples, capacities, deployments : DataFrame
        Each level's verdict, each sample's capacity, and the order in which homes adopt.
    full_rating : DataFrame
        For PV, each sample's capacity with every inverter at its full rating and demand at its least.
    headroom : DataFrame
        The kW that each home could add on its own.
    failures : DataFrame
        The feeders and tasks that gave no result, with the reason.

    Examples
    --------
    >>> from studies import hosting
    >>> study = {"feeder": {"source": "street-4", "no_load_v": 240}, "time": {"start": "2013-06-19", "days": 1}}
    >>> results = HostingResults.load(hosting(study, samples=1, workers=1).save("capacity"))
    >>> list(results.loads(sample=1, homes=2))
    ['time', 'household', 'net_kw', 'net_kvar']
    """

    @property
    def answer(self) -> list[str]:
        """The findings in plain sentences, as the report opens with them."""
        from studies.capacity.sentences import answer

        return answer(self)

    def loads(self, sample: int, homes: int, case: str = "retail") -> pd.DataFrame:
        """The power delivered at one level, to solve again in any other tool.

        Parameters
        ----------
        sample : int
            From 1. Sample 0 has the study's own profiles, on which `headroom_kw` was found.
        homes : int
            How many homes have the technology.
        case : str
            One of the four cases.

        Returns
        -------
        DataFrame
            `time`, `household`, `net_kw` and `net_kvar` for each checked period, positive when drawn.

        Raises
        ------
        InputError
            If an argument is out of range, or the results are of a fleet or were loaded without their own rules.
        """
        if self.feeder is None:
            raise InputError("these results are of a fleet.", fix="assess the one feeder on its own")
        own = self.own_rules
        if own == OwnRules() and any(as_notice(notice).code == "own-rule" for notice in self.notices):
            raise InputError(
                "these results came from your own rules, which are not saved.",
                fix="call hosting with them again",
            )
        check_name(case, CASES, "case", "case")
        most, last = self.summary["feeder_homes"].max(), self.samples["sample"].max()
        check_count(sample, 0, last, "sample", f"a sample from 0 to {last}")
        check_count(homes, 0, most, "homes", f"a number of homes from 0 to {most}")
        scenario = deploy(Sampler(self.study, self.feeder).draw(int(sample)), self.question).at(homes)
        cases = four_cases(own.design(self.study), own.operator(self.study))
        days = [day.periods for day in simulate(scenario, cases[CASES.index(case)])]
        names = [customer.name for customer in scenario.customers]
        rows = pd.MultiIndex.from_product(
            [scenario.timeline.by_period.local_times, names], names=["time", "household"]
        )
        power = {
            name: np.vstack([getattr(day, name) for day in days]).ravel() for name in ("net_kw", "net_kvar")
        }
        return pd.DataFrame(power, rows).reset_index()

    def figures(self) -> dict[str, Figure]:
        """The report's charts by name, as Plotly figures.

        Returns
        -------
        dict of str to plotly.graph_objects.Figure
        """
        from studies.capacity.charts import hosting_charts

        return {name: chart.figure for name, chart in hosting_charts(self).items()}

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write hosting.json, the tables and the report. The folder appears whole or not at all.

        Parameters
        ----------
        folder : path
            A new or empty folder, or one of earlier results.

        Returns
        -------
        Path
            The folder.

        Raises
        ------
        InputError
            If the folder holds files that lvcosim did not write.
        """
        from studies.capacity.report import hosting_report

        is_own = self.study.feeder.source == OWN_FEEDER_FILE
        with results_folder(folder, keep=input_paths(self.study)) as staging:
            write_study(self.study, staging, self.feeder if is_own else None)
            if self.feeder is not None and not is_own:
                write_pandapower_json(self.feeder, staging / OWN_FEEDER_FILE)
            write_json(self._content(), staging / "hosting.json")
            for name in _SAVED_TABLES:
                if len(table := getattr(self, name)):
                    write_csv(table, staging / f"{name}.csv")
            (staging / "report.html").write_text(hosting_report(self), encoding="utf-8")
        return Path(folder)

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> HostingResults:
        """The results that `hosting` or `save` wrote. Only `loads` needs the study's input files.

        Parameters
        ----------
        folder : path

        Returns
        -------
        HostingResults

        Raises
        ------
        InputError
            If the folder does not hold a hosting study's results.
        """
        folder = Path(folder)
        content, study = read_json(folder / "hosting.json"), load_saved_study(folder / "study.toml")

        def table(name: str) -> pd.DataFrame:
            if not (path := folder / f"{name}.csv").exists() and name in (
                "headroom",
                "failures",
                "full_rating",
            ):
                return empty_table(name)
            return read_result_table(path, study.time.timezone, _TEXT_COLUMNS)

        tables = {name: table(name) for name in (*TABLES, "summary")}
        binding = [column for column in _TEXT_COLUMNS if column.startswith("binding")]
        tables["summary"][binding] = tables["summary"][binding].replace({"": None})
        if tables["summary"]["rank"].isna().any():
            tables["summary"] = tables["summary"].astype(dict.fromkeys(_COUNTS, "Int64"))
        asked = {name: content[name] for name in _ASKED if name in content}
        step = content["step"] if isinstance(content["step"], int) else None
        return cls(
            study,
            Question(**asked, cases=tuple(content["cases_assessed"]), step=step),
            content["time"]["stress_days"],
            **tables,
            notices=notices_from_json(content),
            versions=content["versions"],
            feeder=None if "feeders" in content else load_feeder(folder / OWN_FEEDER_FILE),
            no_load_v=tuple(content["no_load_v"]) if "no_load_v" in content else None,
        )

    def _content(self) -> dict[str, Any]:
        question, time = self.question, self.study.time
        feeders: dict[str, Any] = {}
        for row in self.summary.to_dict("records"):
            entry = feeders.setdefault(row.pop("feeder"), {"error": row["error"] or None, "cases": {}})
            if case := row.pop("case"):
                entry["cases"][case] = {key: value for key, value in row.items() if key != "error"}
        content = json_heading(self.study.name, self.versions, self.notices) | {
            "answer": self.answer,
            **{name: getattr(question, name) for name in _ASKED},
            "step": question.step,
            "cases_assessed": question.cases,
            "time": {"start": time.start.isoformat(), "days": time.days, "stress_days": self.on_stress_days},
            **({"no_load_v": self.no_load_v} if self.no_load_v else {}),
            "differences": self.differences.to_dict("records"),
        }
        if self.feeder is None:
            return content | {"cases": fleet_figures(self.summary), "feeders": feeders}
        ((name, entry),) = feeders.items()
        return content | {"feeder": name, **entry}
