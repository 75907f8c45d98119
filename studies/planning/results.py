"""The results of a plan."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cosim.io.csv_output import write_csv
from cosim.notices import notices_from_json
from networks.loading import load_feeder
from networks.writers import write_pandapower_json
from studies.config.study_file import OWN_FEEDER_FILE, input_paths, load_saved_study, write_study
from studies.planning.judging.futures import Season
from studies.planning.tables import COLUMNS, PlanTables, typed_table
from studies.results.files import json_heading, read_json, read_result_table, write_json
from studies.results.folder import results_folder

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False)
class PlanResults(PlanTables):
    """What `plan` found. Money is in the study's currency, and present costs are discounted to the first year.

    Attributes
    ----------
    answer : list of str
        The findings in plain sentences.
    summary : DataFrame
        For each feeder, scenario and case: the years of failure, the confirmation, and the present cost by part.
    works, cables : DataFrame
        Each work with its year and cost, and the cables that each run is made of.
    years : DataFrame
        Each year's energy and, where it was checked, the worst voltages and loading of the fresh samples.
    sensitivity : DataFrame
        The present cost with each assumed cost halved and doubled, and whether other works are then cheaper.
    uptake, costs, catalogue : DataFrame
        The input as it was used.
    failures : DataFrame
        The feeders and tasks that gave no result, with the reason.
    scenario : str
        The dearest scenario, which `answer` and `planned_feeders` are about.
    planned_feeders : dict of str to Feeder
        By case, the feeder after its last works. Empty for a fleet.

    Examples
    --------
    >>> import pandas as pd
    >>> from studies import plan
    >>> uptake = pd.DataFrame({"year": [2030], "pv": [0.5]})
    >>> results = plan({"feeder": {"source": "street-4"}}, uptake=uptake, cases=["retail"], samples=1, workers=1)
    >>> list(PlanResults.load(results.save("plan")).planned_feeders)
    ['retail']
    """

    @property
    def answer(self) -> list[str]:
        """The findings in plain sentences, as the report opens with them."""
        from studies.planning.report.sentences import answer

        return answer(self)

    def figures(self) -> dict[str, Figure]:
        """The report's charts by name, as Plotly figures.

        Returns
        -------
        dict of str to plotly.graph_objects.Figure
        """
        from studies.planning.report.charts import plan_charts

        return {name: chart.figure for name, chart in plan_charts(self).items()}

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write plan.json, the tables, each case's feeder and the report. The folder appears whole or not at all.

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
        from studies.planning.report.document import plan_report

        is_own = self.study.feeder.source == OWN_FEEDER_FILE
        with results_folder(folder, keep=input_paths(self.study)) as staging:
            write_study(self.study, staging, self.feeder if is_own else None)
            if self.feeder is not None and not is_own:
                write_pandapower_json(self.feeder, staging / OWN_FEEDER_FILE)
            for case, feeder in self.planned_feeders.items():
                (staging / case).mkdir()
                write_pandapower_json(feeder, staging / case / OWN_FEEDER_FILE)
            write_json(self._content(), staging / "plan.json")
            for name in COLUMNS:
                if name != "failures" or len(self.failures):
                    write_csv(getattr(self, name), staging / f"{name}.csv")
            (staging / "report.html").write_text(plan_report(self), encoding="utf-8")
        return Path(folder)

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> PlanResults:
        """The results that `plan` or `save` wrote.

        Parameters
        ----------
        folder : path

        Returns
        -------
        PlanResults

        Raises
        ------
        InputError
            If the folder does not hold a plan's results.
        """
        folder = Path(folder)
        content, study = read_json(folder / "plan.json"), load_saved_study(folder / "study.toml")

        def table(name: str) -> pd.DataFrame:
            if not (path := folder / f"{name}.csv").exists() and name == "failures":
                return typed_table(name, [])
            texts = [column for column, kind in COLUMNS[name].items() if kind == "str"]
            return typed_table(name, read_result_table(path, study.time.timezone, texts))

        is_fleet = "feeders" in content
        days = (Season(name, dt.date.fromisoformat(day), 1) for day, name in content["stress_days"].items())
        return cls(
            study,
            content["confidence"],
            content["tolerance"],
            tuple(days),
            **{name: table(name) for name in COLUMNS},
            notices=notices_from_json(content),
            versions=content["versions"],
            feeder=None if is_fleet else load_feeder(folder / OWN_FEEDER_FILE),
            planned_feeders={}
            if is_fleet
            else {case: load_feeder(folder / case / OWN_FEEDER_FILE) for case in content["cases"]},
        )

    def _content(self) -> dict[str, Any]:
        content = json_heading(self.study.name, self.versions, self.notices) | {
            "answer": self.answer,
            "currency": self.study.tariff.currency,
            "confidence": self.confidence,
            "tolerance": self.tolerance,
            "stress_days": {season.start.isoformat(): season.name for season in self.stress_days},
        }
        feeders = {name: _of_feeder(rows) for name, rows in self.summary.groupby("feeder", sort=False)}
        if self.feeder is not None:
            ((name, entry),) = feeders.items()
            return content | {"feeder": name, **entry}
        whole = {
            case: {
                "first_failure_year": _plain(rows["first_failure_year"].min()),
                "present_cost": rows["present_cost"].sum(skipna=False),
            }
            for case, rows in self.dearest.groupby("case", sort=False)
        }
        return content | {"cases": whole, "feeders": feeders}


def _of_feeder(summary: pd.DataFrame) -> dict[str, Any]:
    scenarios: dict[str, Any] = {}
    for row in summary.drop(columns=["feeder", "rank"]).to_dict("records"):
        cases, case = scenarios.setdefault(row.pop("scenario"), {"cases": {}})["cases"], row.pop("case")
        cases[case] = {key: _plain(value) for key, value in row.items()}
    dearest = next(iter(scenarios))
    return {"scenario": dearest or None, **scenarios[dearest]} | (
        {"scenarios": scenarios} if len(scenarios) > 1 else {}
    )


def _plain(value: Any) -> Any:
    return None if pd.isna(value) else value
