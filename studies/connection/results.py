"""The results of a connection assessment."""

from __future__ import annotations

import datetime as dt
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.errors import InputError
from cosim.io.csv_output import write_csv
from cosim.notices import notices_from_json
from networks.loading import load_feeder
from networks.writers import write_pandapower_json
from studies.config.study_file import OWN_FEEDER_FILE, input_paths, load_saved_study, write_study
from studies.connection.application import Application, Ratings
from studies.connection.seasons import Season
from studies.connection.tables import ConnectionTables
from studies.results.files import json_heading, read_json, read_result_table, write_json
from studies.results.folder import results_folder

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_TABLES = ("samples", "voltages", "options")
RESULT_FILES = (
    *("connection.json", "report.html", "applicant.html", "study.toml", OWN_FEEDER_FILE),
    *(f"{name}.csv" for name in _TABLES),
)
_TEXT_COLUMNS = (
    *("supply", "already_breaks", "already_element", "worsens", "worsens_element"),
    *("export_binding", "export_element", "import_binding", "import_element"),
)


@dataclass(frozen=True, eq=False)
class ConnectionResults(ConnectionTables):
    """What `connect` found.

    Attributes
    ----------
    answer : list of str
        The findings in plain sentences.
    verdict : {"accept", "accept-with-limit", "reinforce"}
    export_limit_kw, import_limit_kw : float or None
        The most that may pass the home's meter, in kW. None where no limit is needed, and 0 where none is enough.
    binding : str or None
        The kind of limit that decides the verdict, such as ``"over-voltage"`` or ``"fuse"``.
    confidence : float
        The share of samples in which the verdict was asked to hold.
    loop_impedance_ohm : float
        From the home's phase back through the neutral and the source, in ohms.
    makes_it_worse : bool or None
        Whether the new devices add to a breach that is there without them; None if no sample has one.
    options : DataFrame
        The verdict and limits with the present supply, on each other phase, and with all three.
    voltages : DataFrame
        Each customer's highest and lowest voltage at that confidence, without the devices and with them unlimited.
    samples : DataFrame
        For each supply and sample: its `weight`, what fails already, whether full rating holds, and the limits.
    notices : tuple of Notice
        What was assumed.

    Examples
    --------
    >>> from studies import connect
    >>> study = {"feeder": {"source": "street-4", "no_load_v": 240}}
    >>> results = connect(study, household="home 4", ev_kw=7.2, samples=1, workers=1)
    >>> ConnectionResults.load(results.save("answer")).options["supply"].tolist()
    ['present', 'b', 'c', 'abc']
    """

    @property
    def answer(self) -> list[str]:
        """The findings in plain sentences: the applicant's, then the engineer's, which name neighbours."""
        from studies.connection.sentences import explanation, for_engineer, headline

        return [
            headline(self),
            *(f"{label}: {text}" for label, text in explanation(self)),
            *for_engineer(self),
        ]

    def figures(self) -> dict[str, Figure]:
        """The report's charts by name, as Plotly figures.

        Returns
        -------
        dict of str to plotly.graph_objects.Figure
        """
        from studies.connection.charts import connection_charts

        return {name: chart.figure for name, chart in connection_charts(self).items()}

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write connection.json, the tables and the report. The folder appears whole or not at all.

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
        from studies.connection.report import applicant_page, connection_report

        is_own = self.study.feeder.source == OWN_FEEDER_FILE
        with results_folder(folder, keep=input_paths(self.study)) as staging:
            write_study(self.study, staging, self.feeder if is_own else None)
            if not is_own:
                write_pandapower_json(self.feeder, staging / OWN_FEEDER_FILE)
            write_json(self._content(), staging / "connection.json")
            for name in _TABLES:
                write_csv(getattr(self, name), staging / f"{name}.csv")
            (staging / "report.html").write_text(connection_report(self), encoding="utf-8")
            (staging / "applicant.html").write_text(applicant_page(self), encoding="utf-8")
        return Path(folder)

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> ConnectionResults:
        """The results that `connect` or `save` wrote. The study's input files are not needed.

        Parameters
        ----------
        folder : path

        Returns
        -------
        ConnectionResults

        Raises
        ------
        InputError
            If the folder does not hold a connection assessment.
        """
        folder = Path(folder)
        content, study = read_json(folder / "connection.json"), load_saved_study(folder / "study.toml")
        samples, voltages = (
            read_result_table(folder / f"{name}.csv", study.time.timezone, _TEXT_COLUMNS)
            for name in _TABLES[:2]
        )
        try:
            asked = content["application"]
            return cls(
                study,
                load_feeder(folder / OWN_FEEDER_FILE),
                Application(**asked | {name: Ratings(**asked[name]) for name in ("new", "existing")}),
                tuple(
                    Season(dt.date.fromisoformat(each["start"]), each["days"]) for each in content["seasons"]
                ),
                content["confidence"],
                content["loop_impedance_ohm"],
                tuple(content["no_load_v"]),
                samples,
                voltages,
                notices_from_json(content),
                content["versions"],
            )
        except (KeyError, TypeError, ValueError):
            raise InputError(
                "this is not as lvcosim wrote it.",
                file=folder / "connection.json",
                fix="assess the home again",
            ) from None

    def _content(self) -> dict[str, Any]:
        decision, samples = self.decision, len(self.present_samples)
        return json_heading(self.study.name, self.versions, self.notices) | {
            "answer": self.answer,
            "verdict": self.verdict,
            "export_limit_kw": self.export_limit_kw,
            "import_limit_kw": self.import_limit_kw,
            "binding": self.binding,
            "binding_element": (decision.binding and decision.binding.element) or None,
            "confidence": self.confidence,
            "supported_confidence": decision.supported_confidence,
            "loop_impedance_ohm": self.loop_impedance_ohm,
            "within_g98": self.application.is_within_g98,
            "already_failing_share": self.already_failing_share,
            "makes_it_worse": self.makes_it_worse,
            "application": asdict(self.application),
            "samples": samples,
            "seasons": [{"start": each.start.isoformat(), "days": each.days} for each in self.seasons],
            "no_load_v": self.no_load_v,
            "options": self.options.to_dict("records"),
        }
