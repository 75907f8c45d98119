"""The tables of a hosting study, which are all that its report is made from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from networks.feeder import Feeder
from studies.capacity.differences import paired_differences
from studies.capacity.gathering import empty_table
from studies.capacity.question import Question
from studies.config.study import Study
from studies.simulation.rules import OwnRules


@dataclass(frozen=True, eq=False)
class HostingTables:
    """What `hosting` found. Every table has a `feeder` column."""

    study: Study
    """On the days that were assessed."""
    question: Question
    on_stress_days: bool
    summary: pd.DataFrame
    """A row for each feeder and case, least capacity first, and one with an `error` for a bad feeder."""
    samples: pd.DataFrame
    """A row for each case, sample and level that was assessed."""
    capacities: pd.DataFrame
    """A row for each case and sample: the last level before its first failure."""
    deployments: pd.DataFrame
    """The order in which each sample's homes adopt, and the size of each device."""
    headroom: pd.DataFrame
    """What each home could add on its own, and the limit that stops it."""
    failures: pd.DataFrame
    """The feeders and tasks that gave no result, with the reason."""
    notices: tuple[str, ...]
    versions: Mapping[str, str]
    feeder: Feeder | None
    """None for a fleet."""
    resumed: int = 0
    """How many tasks an earlier, stopped run had finished."""
    full_rating: pd.DataFrame = field(default_factory=lambda: empty_table("full_rating"))
    """For PV, each sample's capacity with every inverter at its full rating and demand at its least."""
    own_rules: OwnRules = field(default_factory=OwnRules)
    """The rules that were given in Python. They are not saved."""
    no_load_v: tuple[float, float] | None = None
    """The lowest and highest source voltage assessed; None in results saved without it."""

    @property
    def differences(self) -> pd.DataFrame:
        """The homes that trading adds to the same sample, on average, with a 95 % confidence interval."""
        return paired_differences(self.capacities)

    @property
    def shown_headroom(self) -> pd.DataFrame:
        """The headroom that holds with confidence, or in results saved without it, that of the study's own street."""
        if "confident_kw" not in self.headroom:
            return self.headroom
        names = {"confident_kw": "headroom_kw", "confident_limit": "limit", "confident_element": "element"}
        return self.headroom[["household", *names]].rename(columns=names)
