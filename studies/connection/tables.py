"""The tables of a connection assessment, which are all that its report is made from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf

import pandas as pd

from networks.feeder import Feeder
from studies.config.study import Study
from studies.connection.application import Application
from studies.connection.decision import VERDICTS, Decision, decide
from studies.connection.sample_tasks import PRESENT
from studies.connection.seasons import Season

_WORTHWHILE_GAIN = 1.1
"""A smaller difference between two limits could be down to the samples."""


@dataclass(frozen=True, eq=False)
class ConnectionTables:
    """What `connect` found. `ConnectionResults` describes the attributes."""

    study: Study
    feeder: Feeder
    application: Application
    seasons: tuple[Season, ...]
    confidence: float
    loop_impedance_ohm: float
    no_load_v: tuple[float, ...]
    samples: pd.DataFrame
    voltages: pd.DataFrame
    notices: tuple[str, ...]
    versions: Mapping[str, str]
    resumed: int = 0

    @cached_property
    def decisions(self) -> dict[str, Decision]:
        """By supply, the present one first."""
        groups = self.samples.groupby("supply", sort=False)
        return {str(supply): decide(self.application, rows, self.confidence) for supply, rows in groups}

    @property
    def decision(self) -> Decision:
        return self.decisions[PRESENT]

    @property
    def present_samples(self) -> pd.DataFrame:
        return self.samples[self.samples["supply"] == PRESENT]

    @property
    def verdict(self) -> str:
        return self.decision.verdict

    @property
    def export_limit_kw(self) -> float | None:
        return self.decision.limit_kw("export")

    @property
    def import_limit_kw(self) -> float | None:
        return self.decision.limit_kw("import")

    @property
    def binding(self) -> str | None:
        return self.decision.binding.binding if self.decision.binding else None

    @property
    def already_failing(self) -> pd.DataFrame:
        """The samples in which the feeder is outside a limit without the new devices."""
        return self.present_samples.query("already_breaks != ''")

    @property
    def already_failing_share(self) -> float:
        return float(self.already_failing["weight"].sum() / self.present_samples["weight"].sum())

    @property
    def makes_it_worse(self) -> bool | None:
        """Whether the new devices add to any such breach; None where there is none."""
        return bool((self.already_failing["worsens"] != "").any()) if len(self.already_failing) else None

    @property
    def options(self) -> pd.DataFrame:
        counts = self.samples["supply"].value_counts()
        table = pd.DataFrame(
            {
                "supply": supply,
                "samples": counts[supply],
                "verdict": decision.verdict,
                "export_limit_kw": decision.limit_kw("export"),
                "import_limit_kw": decision.limit_kw("import"),
                "binding": decision.binding.binding if decision.binding else "",
                "is_better": _is_better(decision, self.decision),
            }
            for supply, decision in self.decisions.items()
        )
        return table.astype({"export_limit_kw": float, "import_limit_kw": float})


def _is_better(other: Decision, present: Decision) -> bool:
    if other.verdict != present.verdict or other.verdict == VERDICTS[-1]:
        return VERDICTS.index(other.verdict) < VERDICTS.index(present.verdict)
    pairs = [(other.limit_kw(name) or inf, present.limit_kw(name) or inf) for name in ("export", "import")]
    gains, loses = (
        any(one > _WORTHWHILE_GAIN * two for one, two in each)
        for each in (pairs, [pair[::-1] for pair in pairs])
    )
    return gains and not loses
