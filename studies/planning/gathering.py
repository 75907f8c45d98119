"""Gather what a plan's tasks return into its tables."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from cosim.notices import Notices, notices_from_json
from studies.config.study import Study
from studies.execution import Outcome
from studies.planning.inputs.uptake import Pathway
from studies.planning.question import Question
from studies.planning.results import PlanResults
from studies.planning.tables import COLUMNS, ranked_summary, typed_table
from studies.planning.works.menu import Works
from studies.results.tables import library_versions
from studies.simulation.cases import CASES


class Gathered:
    def __init__(self) -> None:
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.last_works: dict[str, dict[str, Works]] = defaultdict(dict)
        self.notices, self.unread_feeders, self.resumed, self.is_bad_input = Notices(), 0, 0, True

    @property
    def first_failure(self) -> str:
        return "{feeder}: {error}".format(**self.rows["failures"][0])

    def add_unread_feeder(self, name: str, reason: str) -> None:
        self.unread_feeders += 1
        self.rows["failures"].append({"feeder": name, "scenario": "", "task": "reading", "error": reason})

    def add(self, outcome: Outcome, is_fleet: bool) -> None:
        feeder, scenario, market = outcome.label
        whose = {"feeder": feeder, "scenario": scenario}
        self.resumed += outcome.resumed
        if outcome.error is not None:
            self.rows["failures"].append(whose | {"task": market, "error": outcome.error})
            self.is_bad_input &= outcome.is_bad_input
            return
        self.notices.add(
            *(each.about(feeder) if is_fleet else each for each in notices_from_json(outcome.value))
        )
        for case, tables in outcome.value["cases"].items():
            self.last_works[scenario][case] = tuple(tables.pop("last_works"))
            tables["cables"] = [row | {"cable": cable} for row in tables["works"] for cable in row["cables"]]
            for name, rows in tables.items():
                self.rows[name] += [row | whose | {"case": case} for row in rows]

    def results(self, study: Study, question: Question, pathways: Sequence[Pathway]) -> PlanResults:
        rows = self.rows
        for name in ("works", "cables", "years", "sensitivity"):
            rows[name].sort(key=lambda row: (row["feeder"], row["scenario"], CASES.index(row["case"])))
        rows["costs"] = [row._asdict() for row in question.costs.rows]
        for kind, items in (
            ("cable", question.catalogue.cables),
            ("transformer", question.catalogue.transformers),
        ):
            rows["catalogue"] += [{"kind": kind, **item._asdict()} for item in items]
        rows["uptake"] = [
            {
                "year": year,
                "scenario": each.scenario,
                **{device: of[place] for device, of in each.shares.items()},
            }
            for each in pathways
            for place, year in enumerate(each.years)
        ]
        return PlanResults(
            study,
            question.confidence,
            question.tolerance,
            question.stress_days,
            summary=ranked_summary(rows["summary"], {each.scenario: each.years[-1] for each in pathways}),
            **{name: typed_table(name, rows[name]) for name in COLUMNS if name != "summary"},
            notices=tuple(self.notices),
            versions=library_versions(),
            feeder=None,
            planned_feeders={},
            resumed=self.resumed,
        )
